// Moves among the other preconditioners by predicted work. Unless memory runs out, a run goes from
// cheap to strong: inexact, then low_rank (which is exact whenever its policy refreshes), then
// direct.

#include "selection/auto.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "corrections/low_rank.hpp"
#include "direct.hpp"
#include "reschur/factorization/builtin.hpp"
#include "selection/structure.hpp"

namespace reschur {
namespace {

constexpr double never = std::numeric_limits<double>::infinity();

/// What is known about a complete factor: a guess at its work, until an analysis is due.
struct Estimate {
  double guess = 0;
  /// With infinite work if the factor does not fit.
  std::optional<FactorCost> analysed;

  double factor_work() const { return analysed ? analysed->factor_work : guess; }
};

class Auto : public Preconditioner {
 public:
  explicit Auto(const Options& options)
      : options_(options), inexact_(options.section("inexact")), low_rank_(options) {
    if (auto backend = make_factorization(options); backend->abilities().quasi_definite)
      direct_ = std::make_unique<Direct>(options, std::move(backend));
  }

  void attach(const KktSystem& system, Change change) override {
    system_ = &system;
    inexact_.attach(system, change);
    low_rank_.attach(system, change);
    if (direct_) direct_->attach(system, change);
    if (change == Change::pattern) run_ = {};
  }

  Preparation prepare() override {
    run_.active == nullptr ? choose() : reconsider();
    run_.iterations = 0;
    return start_active();
  }

  std::optional<Preparation> strengthen() override {
    if (run_.active == &inexact_) {
      if (choose_complete("a solve with the incomplete factor failed, and ")) return start_active();
      return become_patient();
    }
    const auto go_direct = [&] {
      switch_to(direct_.get(), "a solve with the Schur complement failed");
      return start_active();
    };
    const bool fresh = has_fresh_seed();
    if (fresh && !run_.direct_is_remote && direct_work() < 3 * current_work()) return go_direct();
    if (auto stronger = run_.active->strengthen()) return finish(*stronger);
    if (!fresh) return std::nullopt;
    if (direct_work() < 30 * current_work()) return go_direct();
    return become_patient();
  }

  void apply(const KktVector& residual, KktVector& result) override {
    run_.active->apply(residual, result);
  }

  int patience() const override {
    const bool inexact = run_.active == &inexact_;
    if (run_.patient || (!inexact && !has_fresh_seed())) return run_.active->patience();
    const double alternative = (inexact ? run_.schur : run_.direct).factor_work();
    const double affordable = 2 * alternative / current_cost().solve_work;
    return static_cast<int>(std::clamp(affordable, inexact ? 200.0 : 30.0, 1e9));
  }

  void observe(int iterations, double seconds) override {
    run_.iterations += iterations;
    run_.active->observe(iterations, seconds);
  }

 private:
  struct Run {
    Preconditioner* active = nullptr;
    std::string note;
    Action action = Action::factor;
    /// Krylov iterations since prepare().
    int iterations = 0;
    Estimate schur;
    Estimate direct;
    /// The factor of K is expected to cost far more than that of S.
    bool direct_is_remote = false;
    /// There is no stronger strategy worth giving up a solve for.
    bool patient = false;
  };

  template <class Strategy>
  const FactorCost& analyse(Strategy* strategy, Estimate& estimate) {
    if (estimate.analysed) return *estimate.analysed;
    FactorCost cost{.factor_work = never};
    try {
      if (strategy != nullptr) cost = strategy->analyse(1);
    } catch (const std::bad_alloc&) {  // It stays out of reach.
    }
    if (system_->communicator().any(cost.bytes > options_.resources().memory))
      cost.factor_work = never;
    return estimate.analysed.emplace(cost);
  }

  /// Of one interior point iteration under each strategy.
  double direct_work() {
    return iteration_work(analyse(direct_.get(), run_.direct), direct_iterations);
  }
  double schur_work(double iterations) {
    return iteration_work(analyse(&low_rank_, run_.schur), iterations);
  }
  double schur_work() { return schur_work(schur_iterations(*system_)); }

  /// Under a Schur complement strategy.
  FactorCost current_cost() const {
    return run_.active == &inexact_ ? inexact_.cost() : low_rank_.cost();
  }
  double current_work() const { return iteration_work(current_cost(), run_.iterations); }
  bool has_fresh_seed() const { return run_.active == &low_rank_ && run_.action == Action::factor; }

  void choose() {
    const Structure structure(*system_);
    const double krylov_work = schur_iteration_work(*system_);
    // An ordering costs about a hundred Krylov iterations, and more the more the factor fills in.
    const double heavy = 500 * krylov_work;
    run_.direct.guess = guess_factor_work(*system_, true);
    const bool fills_in = run_.direct.guess > heavy;
    run_.schur.guess = fills_in ? guess_factor_work(*system_, false) : 0;

    if (structure.flat_variables > 0 && direct_work() < never &&
        (direct_work() < heavy || direct_work() < 10 * schur_work())) {
      return switch_to(direct_.get(), fmt::format("{} free variables have no curvature",
                                                  structure.flat_variables));
    }
    if (!fills_in && direct_work() < (30 + schur_iterations(*system_)) * krylov_work) {
      return switch_to(direct_.get(), "the factor of K is cheap");
    }
    // Without curvature, the rows that become active are as hard as equalities.
    if (structure.inequality_share > 0.9 && system_->q.global_entries() > 0 &&
        (run_.schur.guess > heavy || schur_work(0) > heavy / 5)) {
      return switch_to(&inexact_, "the factor of S fills in, and the rows are inequalities");
    }
    if (!choose_complete("")) switch_to(&inexact_, "no complete factor fits in memory");
  }

  /// False if neither complete factor fits.
  bool choose_complete(const std::string& lead) {
    run_.direct_is_remote = !run_.direct.analysed && schur_work() < never &&
                            schur_iterations(*system_) > direct_iterations &&
                            run_.direct.guess > 2 * std::max(run_.schur.guess, schur_work());
    // The factor of K is the safer one, and is preferred unless it is clearly dearer.
    if (!run_.direct_is_remote && direct_work() < 1.5 * schur_work()) {
      switch_to(direct_.get(), lead + "the factor of K costs little more than that of S, or less");
    } else if (schur_work() < never) {
      switch_to(&low_rank_, lead + (direct_ ? "the factor of S is cheaper than that of K"
                                            : "the back end cannot factor K"));
    } else {
      return false;
    }
    return true;
  }

  /// Compares the iteration just done with the next stronger strategy. A guess can be too high by
  /// far, so a long iteration gets the analysis anyway.
  void reconsider() {
    const auto is_due = [&](const Estimate& next) {
      return next.analysed || current_work() > next.guess / 5 || run_.iterations > 500;
    };
    const std::string lead =
        fmt::format("{} Krylov iterations were too many, and ", run_.iterations);
    if (run_.active == &inexact_) {
      // Many of the iterations are due to Q, and would remain with a complete factor.
      if (is_due(run_.schur) && current_work() > schur_work(run_.iterations / 3.0))
        choose_complete(lead);
    } else if (has_fresh_seed() && is_due(run_.direct) && current_work() > 1.2 * direct_work()) {
      switch_to(direct_.get(), lead + "the factor of K is cheaper");
    }
  }

  /// With nothing to move on to, a solve gets all the iterations that it is allowed.
  std::optional<Preparation> become_patient() {
    if (std::exchange(run_.patient, true)) return std::nullopt;
    return finish({.action = run_.action, .factor_bytes = current_cost().bytes});
  }

  void switch_to(Preconditioner* strategy, const std::string& reason) {
    run_.active = strategy;
    run_.patient = false;
    run_.note = fmt::format("auto chose {}: {}", name(), reason);
  }

  std::string name() const {
    if (run_.active == &inexact_) return "inexact";
    return run_.active == &low_rank_ ? "low_rank" : "direct";
  }

  Preparation start_active() {
    try {
      return finish(run_.active->prepare());
    } catch (const std::bad_alloc&) {
      if (run_.active == &inexact_) throw;
      (run_.active == &low_rank_ ? run_.schur : run_.direct).analysed = {.factor_work = never};
      run_.active->attach(*system_, Change::pattern);  // It lets go of its memory.
      if (!choose_complete("memory ran out, and ")) switch_to(&inexact_, "memory ran out");
      return start_active();
    }
  }

  Preparation finish(Preparation preparation) {
    run_.action = preparation.action;
    preparation.strategy = has_fresh_seed() ? "exact" : name();
    if (!run_.note.empty()) preparation.note = std::exchange(run_.note, "");
    return preparation;
  }

  Options options_;
  SchurPreconditioner inexact_;
  LowRank low_rank_;
  std::unique_ptr<Direct> direct_;
  const KktSystem* system_ = nullptr;
  Run run_;
};

}  // namespace

void register_auto(Registry& registry) {
  std::vector<Option> options = LowRank::options("ldl", "leverage", true);
  options.push_back(Option::section("inexact",
                                    SchurPreconditioner::options("incomplete", "incomplete"),
                                    "For the iterations that use an incomplete factor"));
  registry.add<Auto>("auto", "Whichever of the others is predicted to be the cheapest", options);
}

}  // namespace reschur
