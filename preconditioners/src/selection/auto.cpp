// Starts with the strategy that promises most, and then measures. It rents that one until the
// excess over a sure strategy has reached the price of changing, so it loses that price at most.
// A run never returns to one that it has left, but for a factor that was bought for weights that
// jump.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "parts.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/preconditioners/cost_model.hpp"
#include "reschur/preconditioners/survey.hpp"
#include "selection/ranking.hpp"
#include "selection/rivals.hpp"

namespace reschur {
namespace {

/// When a strategy has done all it can for a failed solve, a stronger one takes over if it costs
/// less than this many times as much. Otherwise more regularisation is the cheaper remedy.
constexpr double dearest_handover = 30;
/// A guess at a factor can be far too high, so it is checked once a run is set to cost this many
/// analyses.
constexpr double analyses_per_run = 2;
/// In nominal seconds. A strategy that is as good as a direct one, and costs less than this, is
/// compared with others only when it fails.
constexpr double trifling_work = 2e-4;
/// A pattern that gains or loses less than this share of its entries is taken to be of the same
/// problem, with a few other rows or variables.
constexpr double few_entries = 0.02;

using Basis = Estimate::Basis;

class Auto : public Strategy, public Trials {
 public:
  explicit Auto(const Options& options) : options_(options), ranking_(options) {}

  void attach(const KktSystem& system, Change change) override {
    ranking_.attach(system, change);
    const double entries = system.q.global_entries() + system.a.global_entries();
    const double earlier = std::exchange(entries_, entries);
    if (change != Change::pattern || std::abs(entries - earlier) > few_entries * earlier)
      proven_ = nullptr;
    bounds_.reset();
    is_new_run_ = true;
  }

  void follow_values(const KktSystem& system) override {
    ranking_.follow_values(system);
    is_new_run_ = true;
  }

  void restart() override {
    ranking_.restart();
    is_new_run_ = true;
  }

  Preparation prepare() override {
    const bool is_new_choice = begin_run();
    if (run_iterations_++ > 0) run_work_ += current_work();
    if (!rent_or_buy() && !is_new_choice) reconsider();
    iterations_ = 0;
    return prepare_active();
  }

  std::optional<Preparation> strengthen() override {
    if (may_give_up() && allowance() < 1) {
      if (!settles_on_next(&Auto::allowance, 1)) return again();
      switch_to(*(proven_ = next_), too_dear());
      return prepare_active();
    }
    const std::string failure = iterations_ > 0 ? "a solve with " + active_name() + " failed"
                                                : active_name() + " cannot be used";
    const bool fresh = is_fresh();
    if (fresh && is_rough() && hand_over(infinity, failure)) return prepare_active();
    if (auto stronger = guarded([&] { return active_->strategy->strengthen(); })) return stronger;
    if (!fresh) return std::nullopt;
    if (hand_over(dearest_handover * current_work(), failure)) return prepare_active();
    // With nothing to move on to, a solve gets all the iterations that it is allowed.
    if (!may_give_up()) return std::nullopt;
    is_patient_ = true;
    return again();
  }

  /// A diagonal seed suits conjugate gradients on the reduced matrix. On K, the elimination
  /// multiplies its errors by the weights.
  std::optional<Preparation> prepare_for_whole_system() override {
    if (active_->estimate.strength == Estimate::Strength::diagonal &&
        definite_system() != nullptr &&
        hand_over(infinity, active_name() + " needs conjugate gradients")) {
      return prepare_active();
    }
    return guarded([&] { return active_->strategy->prepare_for_whole_system(); });
  }

  void apply(const KktVector& residual, KktVector& result) override {
    active_->strategy->apply(residual, result);
  }

  void apply_to_several(std::span<const KktVector> residuals,
                        std::span<KktVector> results) override {
    active_->strategy->apply_to_several(residuals, results);
  }

  int patience() const override {
    if (!may_give_up()) return active_->strategy->patience();
    return static_cast<int>(std::clamp(std::ceil(allowance()), 1.0, unlimited_iterations));
  }

  bool wants_trial() const override {
    return !is_sure(active_->estimate) && is_fresh() && rivals_.may_try(run_work_ + current_work());
  }

  std::optional<Preparation> try_rival(int iterations, const Repeat& repeat) override {
    const auto winner = rivals_.try_best(
        ranking_, active_->estimate, iterations, run_work_ + current_work(),
        [&](const Candidate& one) { return may_follow(one); }, repeat);
    if (!winner) return std::nullopt;
    switch_to(winner->candidate, fmt::format("it took {} Krylov iterations where {} took {}",
                                             winner->iterations, active_name(), iterations));
    observe(winner->iterations, 0);
    return guarded([&] { return winner->preparation; });
  }

  void observe(int iterations, double seconds) override {
    iterations_ += iterations;
    active_->strategy->observe(iterations, seconds);
  }

  DefiniteSystem* definite_system() override { return active_->strategy->definite_system(); }
  std::optional<Inertia> inertia() override { return active_->strategy->inertia(); }

  Estimate estimate() override {
    begin_run();
    return active_->estimate;
  }

  std::vector<std::string> idle_keys() const override {
    std::vector<std::string> keys = options_.changed_keys();
    std::erase_if(keys, [&](const std::string& key) {
      return key == options_.path("type") || key == options_.path("candidates") ||
             std::ranges::any_of(ranking_.candidates(),
                                 [&](const Candidate& one) { return one.has_used(key); });
    });
    return keys;
  }

  std::vector<Surveyed> survey() {
    begin_run();
    std::vector<Surveyed> result;
    for (const Candidate& candidate : ranking_.candidates()) {
      result.push_back({candidate.entry->name, candidate.estimate, &candidate == active_});
    }
    return result;
  }

 private:
  /// Chooses afresh, and returns true, if the matrices or the kinds of the bounds are new.
  bool begin_run() {
    if (!is_new_run_) return false;
    const bool is_changed = bounds_ != ranking_.bounds();
    if (is_changed) {
      ranking_.reset();
      rent_ = {};
      rented_ = nullptr;
      if (!bounds_ && proven_ != nullptr && proven_->is_available()) {
        switch_to(*proven_, "weaker ones failed on nearly the same matrices");
      } else {
        proven_ = nullptr;
        choose("its estimated work is the least");
      }
      bounds_ = ranking_.bounds();
    }
    is_new_run_ = false;
    works_.clear();
    rivals_ = {};
    run_work_ = run_iterations_ = 0;
    return is_changed;
  }

  void choose(const std::string& reason) {
    if (Candidate* best = ranking_.best(&Candidate::is_available, Basis::analysis, 0, infinity))
      return switch_to(*best, reason);
    if (std::ranges::any_of(ranking_.candidates(), &Candidate::ran_out_of_memory))
      throw std::bad_alloc();
    options_.reject("candidates", "none of these strategies applies to the model");
  }

  /// From one active set to the next. True if another strategy takes over.
  bool rent_or_buy() {
    const Estimate& own = active_->estimate;
    if (rented_ == nullptr && (own.keeps_factor || is_sure(own))) return false;
    const bool has_jumped = rent_.follow(ranking_.system());
    if (rented_ != nullptr) {
      if (!has_jumped) switch_to(*std::exchange(rented_, nullptr), "the weights drift again");
      return !has_jumped;
    }
    if (!has_jumped) return false;
    rent_.add(current_work());
    Candidate* const keeper = ranking_.worth_buying(rent_);
    if (keeper == nullptr) return false;
    rent_.clear();
    rented_ = active_;
    switch_to(*keeper, "the solves so far would have paid for a factor");
    return true;
  }

  bool may_follow(const Candidate& other) const {
    const Estimate& own = active_->estimate;
    return &other != active_ && !other.was_left &&
           (other.estimate.strength > own.strength ||
            (other.estimate.strength == own.strength && !is_sure(own)));
  }

  void find_next() {
    const auto admits = [&](const Candidate& one) {
      return may_follow(one) && is_sure(one.estimate);
    };
    next_ = ranking_.best(admits, Basis::guess, 0, infinity);
  }

  /// What is left of the price of changing to the next, after the excess over its work. Early
  /// savings do not count, as the solves only grow harder.
  double credit() const {
    const Estimate next = ranking_.hoped(*next_);
    double excess = 0;
    for (const double work : works_) excess = std::max(0.0, excess + work - next.work());
    return ranking_.price(*next_) + next.work() - excess;
  }

  /// The Krylov iterations that this interior point iteration may still take.
  double allowance() const {
    double work = credit() + ranking_.hoped(*next_).work();
    if (next_->estimate.basis == Basis::guess && !ranking_.has_checked_guess()) {
      // The iterations that are still to come will be no easier than this one.
      const int to_come = std::max(1, expected_factorizations - run_iterations_);
      work = std::min(work, (analyses_per_run * ranking_.price(*next_) - run_work_) / to_come);
    }
    return (work - current_work()) / active_->estimate.iteration_work;
  }

  /// If `left` is still below `least` once the next one's cost is known.
  bool settles_on_next(double (Auto::*left)() const, double least) {
    while (next_ != nullptr && (this->*left)() < least) {
      if (next_->estimate.basis == Basis::analysis) return true;
      ranking_.refine(*next_);
      find_next();
    }
    return false;
  }

  void reconsider() {
    if (!is_fresh() || next_ == nullptr) return;
    if (works_.size() == longest_life) works_.clear();
    works_.push_back(current_work());
    if (settles_on_next(&Auto::credit, 0)) switch_to(*(proven_ = next_), too_dear());
  }

  std::string too_dear() const {
    return fmt::format("{} Krylov iterations were too many", iterations_);
  }

  /// To the best stronger strategy, if its work an iteration is below `limit`.
  bool hand_over(double limit, const std::string& reason) {
    const auto is_stronger = [&](const Candidate& one) {
      return one.estimate.strength > active_->estimate.strength;
    };
    Candidate* stronger = ranking_.best(is_stronger, Basis::analysis, iterations_, limit);
    if (stronger != nullptr) switch_to(*(proven_ = stronger), reason);
    return stronger != nullptr;
  }

  void switch_to(Candidate& chosen, const std::string& reason) {
    // A stronger one keeps its analysis for when its turn comes, unless it has a factor too.
    for (Candidate& other : ranking_.candidates()) {
      if (&other != &chosen &&
          (&other == active_ || other.estimate.strength < chosen.estimate.strength)) {
        other.strategy->release();
      }
    }
    if (active_ != nullptr && !is_new_run_) active_->was_left = true;
    active_ = &chosen;
    chosen.was_chosen = true;
    is_patient_ = false;
    iterations_ = 0;
    works_.clear();
    note_ = fmt::format("auto chose {}: {}", active_name(), reason);
  }

  /// Runs the active strategy's prepare() or strengthen(). If memory runs out, the best of the
  /// others takes over.
  template <class Work>
  std::optional<Preparation> guarded(Work work) {
    std::optional<Preparation> preparation;
    for (bool has_moved = false;; has_moved = true) {
      const bool fits = fits_in_memory(ranking_.communicator(), [&] {
        preparation = has_moved ? active_->strategy->prepare() : std::optional(work());
      });
      if (fits) break;
      active_->ran_out_of_memory = true;
      active_->strategy->release();
      choose("memory ran out");
    }
    if (!preparation) return preparation;
    active_->estimate = active_->strategy->estimate();
    const Estimate& own = active_->estimate;
    next_ = nullptr;
    if (!is_sure(own) || own.work() >= trifling_work) find_next();
    if (preparation->strategy.empty()) preparation->strategy = active_name();
    if (!note_.empty()) preparation->note = std::exchange(note_, "");
    return latest_ = *preparation;
  }

  Preparation prepare_active() {
    return *guarded([&] { return active_->strategy->prepare(); });
  }

  /// For another try with the preconditioner as it is.
  Preparation again() const {
    return {.ok = latest_.ok,
            .action = latest_.action,
            .rank = latest_.rank,
            .strategy = latest_.strategy,
            .setup_share = latest_.setup_share,
            .factor_bytes = latest_.factor_bytes,
            .is_up_to_date = latest_.is_up_to_date};
  }

  const std::string& active_name() const { return active_->entry->name; }
  bool is_fresh() const {
    return latest_.action == Action::factor || latest_.action == Action::incomplete;
  }
  bool is_rough() const { return active_->estimate.strength <= Estimate::Strength::approximate; }
  bool may_give_up() const { return !is_patient_ && is_fresh() && next_ != nullptr; }
  double current_work() const {
    return active_->estimate.setup_work + iterations_ * active_->estimate.iteration_work;
  }

  Options options_;
  Ranking ranking_;
  bool is_new_run_ = true;
  Rivals rivals_;
  Rent rent_;
  /// The rough strategy that a bought factor stands in for, or null.
  Candidate* rented_ = nullptr;
  /// When the first choice was made.
  std::optional<BoundKinds> bounds_;
  Candidate* active_ = nullptr;
  /// The best sure one that may follow it, or null.
  Candidate* next_ = nullptr;
  /// The latest that has taken over from a weaker one, or null; and the entries of Q and A.
  Candidate* proven_ = nullptr;
  double entries_ = 0;
  Preparation latest_;
  std::string note_;
  /// Krylov iterations since prepare().
  int iterations_ = 0;
  /// The work of the active one's iterations, and of all in this run.
  std::vector<double> works_;
  double run_work_ = 0;
  int run_iterations_ = 0;
  /// There is no stronger strategy worth giving up a solve for.
  bool is_patient_ = false;
};

}  // namespace

std::vector<Surveyed> survey_strategies(const Options& options, const KktSystem& system) {
  const LoopThreads threads(options.resources().threads);
  Auto chooser(options);
  chooser.attach(system, Change::pattern);
  return chooser.survey();
}

void register_auto(Registry& registry) {
  registry.add({std::string(Preconditioner::kind), "auto",
                "Whichever strategy proves to be the cheapest", auto_options(),
                [](const Options& options) { return std::make_unique<Auto>(options); }});
}

}  // namespace reschur
