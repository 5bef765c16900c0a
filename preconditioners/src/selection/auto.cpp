// Moves among the registry's strategies by their estimates and the Krylov counts that it sees.
// Unless memory runs out, a run only ever moves to a stronger one. But a factor that was bought for
// weights that jump is given up once they drift again.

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
#include "selection/rent.hpp"

namespace reschur {
namespace {

/// When a strategy has done all it can for a failed solve, a stronger one takes over if it costs
/// less than this many times as much. Otherwise more regularisation is the cheaper remedy.
constexpr double dearest_handover = 30;
/// Without a failure it must be cheaper by this factor, which pays for its analysis.
constexpr double switch_margin = 1.2;
/// A solve is given up once it has cost this many iterations of the next stronger strategy, which
/// is a sixth of a run with that, and this share of what has been saved so far. But it first has
/// the iterations that solves of its strength commonly need.
constexpr double affordable_iterations = 2.5;
constexpr double risked_share = 0.5;
constexpr double least_rough_patience = 100;
constexpr double least_patience = 30;
/// In nominal seconds. A strategy that is as good as a direct one, and costs less than this, is
/// compared with others only when it fails.
constexpr double trifling_work = 2e-4;
/// A pattern that gains or loses less than this share of its entries is taken to be of the same
/// problem, with a few other rows or variables.
constexpr double few_entries = 0.02;

class Auto : public Strategy {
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
    if (!rent_or_buy() && !is_new_choice) reconsider();
    iterations_ = spent_ = 0;
    return prepare_active();
  }

  std::optional<Preparation> strengthen() override {
    if (may_give_up() && rests_on_guess()) {
      // The solve was perhaps given up only because the factor might have been cheap.
      analyse_next();
      next_ = ranking_.next_above(*active_, iterations_);
      if (patience() > switch_margin * iterations_) {
        spent_ = iterations_;
        return again();
      }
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
    const Estimate& own = active_->estimate;
    const double least = is_rough() ? least_rough_patience : least_patience;
    const double affordable =
        (affordable_iterations * least_next_work() + std::min(saved_, risked_share * saved_)) /
        own.iteration_work;
    return static_cast<int>(affordable > least ? std::min(affordable, unlimited_iterations)
                                               : least) -
           spent_;
  }

  void observe(int iterations, double seconds) override {
    iterations_ += iterations;
    active_->strategy->observe(iterations, seconds);
  }

  DefiniteSystem* definite_system() override { return active_->strategy->definite_system(); }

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
    saved_ = 0;
    return is_changed;
  }

  void choose(const std::string& reason) {
    if (Candidate* best = ranking_.best()) return switch_to(*best, reason);
    if (std::ranges::any_of(ranking_.candidates(), &Candidate::ran_out_of_memory))
      throw std::bad_alloc();
    options_.reject("candidates", "none of these strategies applies to the model");
  }

  /// From one active set to the next. True if another strategy takes over.
  bool rent_or_buy() {
    if (rented_ == nullptr && !is_rough()) return false;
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

  /// Compares the iteration just done with the stronger strategies.
  void reconsider() {
    if (!is_fresh() || next_ == nullptr) return;
    if (is_rough()) saved_ += least_next_work() - current_work();
    while ((next_ = ranking_.next_above(*active_, iterations_)) != nullptr && is_guess(*next_)) {
      const bool may_go_on =
          is_rough() ? saved_ + affordable_iterations * least_next_work() > 0
                     : current_work() <= ranking_.least_score(next_->estimate, iterations_);
      if (may_go_on) return;
      analyse_next();
    }
    if (next_ == nullptr ||
        current_work() <= switch_margin * predicted_work(next_->estimate, iterations_))
      return;
    switch_to(*(proven_ = next_), fmt::format("{} Krylov iterations were too many", iterations_));
  }

  /// Has the next strategy analysed. What was counted against its guess no longer holds.
  void analyse_next() {
    ranking_.refine(*next_);
    saved_ = 0;
  }

  /// To the best stronger strategy, if its work an iteration is below `limit`.
  bool hand_over(double limit, const std::string& reason) {
    Candidate* stronger = ranking_.best({{active_, limit, 1.0 * iterations_}});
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
    active_ = &chosen;
    chosen.was_chosen = true;
    is_patient_ = false;
    saved_ = spent_ = 0;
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
    const bool is_trifling = own.iterations <= direct_iterations && own.work() < trifling_work;
    next_ = is_trifling ? nullptr : ranking_.next_above(*active_, 0);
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

  static bool is_guess(const Candidate& candidate) {
    return candidate.estimate.basis != Estimate::Basis::analysis;
  }
  /// If a rough strategy is in use only because of a guess at the next one.
  bool rests_on_guess() const { return is_rough() && is_guess(*next_); }
  /// Of an iteration with the next strategy.
  double least_next_work() const {
    return is_rough() ? ranking_.least_work(next_->estimate) : next_->estimate.work();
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
  Rent rent_;
  /// The rough strategy that a bought factor stands in for, or null.
  Candidate* rented_ = nullptr;
  /// When the first choice was made.
  std::optional<BoundKinds> bounds_;
  Candidate* active_ = nullptr;
  /// The next stronger one, or null.
  Candidate* next_ = nullptr;
  /// The latest that has taken over from a weaker one, or null; and the entries of Q and A.
  Candidate* proven_ = nullptr;
  double entries_ = 0;
  Preparation latest_;
  std::string note_;
  /// Krylov iterations since prepare().
  int iterations_ = 0;
  /// Those of them that came before the allowance was raised, and count against it.
  int spent_ = 0;
  /// The work that a rough strategy has saved in this run, beside the next stronger. It may be
  /// negative.
  double saved_ = 0;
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
                "Whichever strategy is predicted to be the cheapest", auto_options(),
                [](const Options& options) { return std::make_unique<Auto>(options); }});
}

}  // namespace reschur
