// Moves among the registry's strategies by their estimates and the Krylov counts that it sees.
// Unless memory runs out, a run only ever moves to a stronger one.

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "parts.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/preconditioners/survey.hpp"
#include "selection/contest.hpp"
#include "selection/structure.hpp"

namespace reschur {
namespace {

/// After a failed solve, a stronger strategy takes over at once if it costs less than the first of
/// these times the present one, and after the present one has done all it can, less than the
/// second.
constexpr double quick_handover = 3;
constexpr double last_handover = 30;
/// Without a failure it must be cheaper by this factor, which pays for its analysis.
constexpr double switch_margin = 1.2;
/// A guess can be too high by this factor. One is therefore checked by an analysis once an
/// iteration costs that share of it, or takes this many Krylov iterations.
constexpr double guess_excess = 5;
constexpr int long_iteration = 500;
/// The share of the Krylov iterations that are due to Q, and would remain under a complete factor
/// of the Schur complement.
constexpr double remaining_share = 1.0 / 3;
/// A solve is given up once it has cost this many set-ups of the next stronger strategy, but not
/// before it has had the iterations that solves of its strength commonly need.
constexpr double affordable_setups = 2;
constexpr double least_approximate_patience = 200;
constexpr double least_patience = 30;

class Auto : public Strategy {
 public:
  explicit Auto(const Options& options) : options_(options), contest_(options) {}

  void attach(const KktSystem& system, Change change) override {
    system_ = &system;
    contest_.attach(system, change);
    structure_.reset();
    is_new_run_ = true;
  }

  void restart() override {
    for (Candidate& candidate : contest_.candidates()) candidate.strategy->restart();
    is_new_run_ = true;
  }

  Preparation prepare() override {
    if (!begin_run()) reconsider();
    iterations_ = 0;
    return *guarded([&] { return active_->strategy->prepare(); });
  }

  std::optional<Preparation> strengthen() override {
    const bool fresh = is_fresh();
    const bool approximate = active_->estimate.strength == Estimate::Strength::approximate;
    const auto hands_over = [&](double limit) {
      Candidate* stronger = contest_.best({{active_, limit}});
      if (stronger != nullptr) switch_to(*stronger, "a solve with " + active_->name + " failed");
      return stronger != nullptr;
    };
    const auto start = [&] { return guarded([&] { return active_->strategy->prepare(); }); };
    if (fresh && approximate && hands_over(infinity)) return start();
    if (fresh && hands_over(quick_handover * current_work())) return start();
    if (auto stronger = guarded([&] { return active_->strategy->strengthen(); })) return stronger;
    if (!fresh) return std::nullopt;
    if (hands_over(last_handover * current_work())) return start();
    // With nothing to move on to, a solve gets all the iterations that it is allowed.
    if (!may_give_up()) return std::nullopt;
    is_patient_ = true;
    return Preparation{.action = latest_.action,
                       .strategy = latest_.strategy,
                       .factor_bytes = latest_.factor_bytes};
  }

  void apply(const KktVector& residual, KktVector& result) override {
    active_->strategy->apply(residual, result);
  }

  int patience() const override {
    if (!may_give_up()) return active_->strategy->patience();
    const Estimate& own = active_->estimate;
    const double least = own.strength == Estimate::Strength::approximate
                             ? least_approximate_patience
                             : least_patience;
    const double affordable = affordable_setups * next_->estimate.setup_work / own.iteration_work;
    return static_cast<int>(affordable > least ? std::min(affordable, unlimited_iterations)
                                               : least);
  }

  void observe(int iterations, double seconds) override {
    iterations_ += iterations;
    active_->strategy->observe(iterations, seconds);
  }

  Estimate estimate() override {
    begin_run();
    return active_->estimate;
  }

  std::vector<Surveyed> survey() {
    begin_run();
    std::vector<Surveyed> result;
    for (const Candidate& candidate : contest_.candidates()) {
      result.push_back({candidate.name, candidate.estimate, &candidate == active_});
    }
    return result;
  }

 private:
  /// Chooses afresh, and returns true, if the values or the kinds of the bounds are new.
  bool begin_run() {
    if (!is_new_run_) return false;
    const Structure structure(*system_);
    const bool is_changed = structure_ != structure;
    if (is_changed) {
      contest_.reset();
      choose("its estimated work is the least");
      structure_ = structure;
    }
    is_new_run_ = false;
    return is_changed;
  }

  void choose(const std::string& reason) {
    if (Candidate* best = contest_.best()) return switch_to(*best, reason);
    if (std::ranges::any_of(contest_.candidates(), &Candidate::ran_out_of_memory))
      throw std::bad_alloc();
    options_.reject("candidates", "none of these strategies applies to the model");
  }

  /// Compares the iteration just done with the next stronger strategy.
  void reconsider() {
    if (!is_fresh() || next_ == nullptr) return;
    const Estimate& next = next_->estimate;
    while (next.basis != Estimate::Basis::analysis) {
      if (current_work() <= next.setup_work / guess_excess && iterations_ <= long_iteration) return;
      contest_.refine(*next_);
    }
    const double expected = next.strength == Estimate::Strength::exact
                                ? next.iterations
                                : remaining_share * iterations_;
    if (!contest_.is_available(*next_) ||
        current_work() <= switch_margin * (next.setup_work + expected * next.iteration_work)) {
      return;
    }
    switch_to(*contest_.best({{active_, infinity}}),
              fmt::format("{} Krylov iterations were too many", iterations_));
  }

  void switch_to(Candidate& chosen, const std::string& reason) {
    // A stronger one keeps its analysis for when its turn comes, unless it has a factor too.
    for (Candidate& other : contest_.candidates()) {
      if (&other != &chosen &&
          (&other == active_ || other.estimate.strength < chosen.estimate.strength)) {
        other.strategy->release();
      }
    }
    active_ = &chosen;
    is_patient_ = false;
    note_ = fmt::format("auto chose {}: {}", chosen.name, reason);
  }

  /// Runs the active strategy's prepare() or strengthen(). If memory runs out, the best of the
  /// others takes over.
  template <class Work>
  std::optional<Preparation> guarded(Work work) {
    std::optional<Preparation> preparation;
    for (bool has_moved = false;; has_moved = true) {
      try {
        preparation = has_moved ? active_->strategy->prepare() : std::optional(work());
        break;
      } catch (const std::bad_alloc&) {
        active_->ran_out_of_memory = true;
        active_->strategy->release();
      }
      choose("memory ran out");
    }
    if (!preparation) return preparation;
    active_->estimate = active_->strategy->estimate();
    next_ = contest_.next_above(*active_);
    if (preparation->strategy.empty()) preparation->strategy = active_->name;
    if (!note_.empty()) preparation->note = std::exchange(note_, "");
    return latest_ = *preparation;
  }

  bool is_fresh() const {
    return latest_.action == Action::factor || latest_.action == Action::incomplete;
  }
  bool may_give_up() const { return !is_patient_ && is_fresh() && next_ != nullptr; }
  double current_work() const {
    return active_->estimate.setup_work + iterations_ * active_->estimate.iteration_work;
  }

  Options options_;
  Contest contest_;
  const KktSystem* system_ = nullptr;
  bool is_new_run_ = true;
  /// When the first choice was made.
  std::optional<Structure> structure_;
  Candidate* active_ = nullptr;
  /// The next stronger one, or null.
  Candidate* next_ = nullptr;
  Preparation latest_;
  std::string note_;
  /// Krylov iterations since prepare().
  int iterations_ = 0;
  /// There is no stronger strategy worth giving up a solve for.
  bool is_patient_ = false;
};

}  // namespace

std::vector<Surveyed> survey_strategies(const Options& options, const KktSystem& system) {
  Auto chooser(options);
  chooser.attach(system, Change::pattern);
  return chooser.survey();
}

void register_auto(Registry& registry) {
  registry.add({std::string(Preconditioner::kind), "auto",
                "Whichever strategy is predicted to be the cheapest", auto_options(),
                [](const Options& options) { return std::make_unique<Auto>(options); }});
}

}  // namespace reschur
