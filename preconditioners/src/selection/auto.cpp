// Moves among the registry's strategies by their estimates and the Krylov counts that it sees.
// Unless memory runs out, a run only ever moves to a stronger one.

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "parts.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/preconditioners/survey.hpp"
#include "selection/ranking.hpp"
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
/// A solve is given up once it has cost this many iterations of the next stronger strategy, which
/// is a sixth of a run with that, and this share of what has been saved so far. But it first has
/// the iterations that solves of its strength commonly need.
constexpr double affordable_iterations = 2.5;
constexpr double risked_share = 0.5;
constexpr double least_approximate_patience = 100;
constexpr double least_patience = 30;
/// Ordering a factor that fills in heavily takes up to a fifth of the time of making it, which is
/// this share for each iteration of a run.
constexpr double ordering_share = 1.0 / 75;
/// But a guess can be too high by any factor, and no ordering takes more than this many usual ones.
constexpr double slowest_ordering = 10;
/// In nominal seconds. A strategy that is as good as a direct one, and costs less than this, is
/// compared with others only when it fails.
constexpr double trifling_work = 2e-4;

class Auto : public Strategy {
 public:
  explicit Auto(const Options& options) : options_(options), contest_(options) {}

  void attach(const KktSystem& system, Change change) override {
    contest_.attach(system, change);
    structure_.reset();
    is_new_run_ = true;
  }

  void restart() override {
    contest_.restart();
    is_new_run_ = true;
  }

  Preparation prepare() override {
    if (!begin_run()) reconsider();
    iterations_ = spent_ = 0;
    return *guarded([&] { return active_->strategy->prepare(); });
  }

  std::optional<Preparation> strengthen() override {
    const bool fresh = is_fresh();
    const bool approximate = is_approximate();
    const auto hands_over = [&](double limit) {
      Candidate* stronger = contest_.best({{active_, limit, 1.0 * iterations_}});
      if (stronger != nullptr) {
        switch_to(*stronger, iterations_ > 0 ? "a solve with " + active_->name + " failed"
                                             : active_->name + " cannot be used");
      }
      return stronger != nullptr;
    };
    const auto start = [&] { return guarded([&] { return active_->strategy->prepare(); }); };
    if (may_give_up() && is_on_trust()) {
      // The solve was perhaps given up only because the factor might have been cheap.
      check_next();
      next_ = contest_.next_above(*active_, iterations_);
      if (patience() > switch_margin * iterations_) {
        spent_ = iterations_;
        return again();
      }
    }
    if (fresh && approximate && hands_over(infinity)) return start();
    if (fresh && hands_over(quick_handover * current_work())) return start();
    if (auto stronger = guarded([&] { return active_->strategy->strengthen(); })) return stronger;
    if (!fresh) return std::nullopt;
    if (hands_over(last_handover * current_work())) return start();
    // With nothing to move on to, a solve gets all the iterations that it is allowed.
    if (!may_give_up()) return std::nullopt;
    is_patient_ = true;
    return again();
  }

  void apply(const KktVector& residual, KktVector& result) override {
    active_->strategy->apply(residual, result);
  }

  int patience() const override {
    if (!may_give_up()) return active_->strategy->patience();
    const Estimate& own = active_->estimate;
    const double least = is_approximate() ? least_approximate_patience : least_patience;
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
    const Structure structure = contest_.structure();
    const bool is_changed = structure_ != structure;
    if (is_changed) {
      contest_.reset();
      choose("its estimated work is the least");
      structure_ = structure;
    }
    is_new_run_ = false;
    saved_ = 0;
    return is_changed;
  }

  void choose(const std::string& reason) {
    if (Candidate* best = contest_.best()) return switch_to(*best, reason);
    if (std::ranges::any_of(contest_.candidates(), &Candidate::ran_out_of_memory))
      throw std::bad_alloc();
    options_.reject("candidates", "none of these strategies applies to the model");
  }

  /// Compares the iteration just done with the stronger strategies.
  void reconsider() {
    if (!is_fresh() || next_ == nullptr) return;
    if (is_approximate()) saved_ += least_next_work() - current_work();
    while ((next_ = contest_.next_above(*active_, iterations_)) != nullptr && is_guess(*next_)) {
      const bool may_go_on =
          is_on_trust() ? saved_ + affordable_iterations * least_next_work() > 0
                        : current_work() <= contest_.least_score(next_->estimate, iterations_);
      if (may_go_on) return;
      check_next();
    }
    if (next_ == nullptr ||
        current_work() <= switch_margin * predicted_work(next_->estimate, iterations_))
      return;
    switch_to(*next_, fmt::format("{} Krylov iterations were too many", iterations_));
  }

  /// Has the next strategy analysed. What was counted against its guess no longer holds.
  void check_next() {
    contest_.refine(*next_);
    saved_ = 0;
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
    saved_ = spent_ = 0;
    note_ = fmt::format("auto chose {}: {}", chosen.name, reason);
  }

  /// Runs the active strategy's prepare() or strengthen(). If memory runs out, the best of the
  /// others takes over.
  template <class Work>
  std::optional<Preparation> guarded(Work work) {
    std::optional<Preparation> preparation;
    for (bool has_moved = false;; has_moved = true) {
      const bool fits = fits_in_memory(contest_.communicator(), [&] {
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
    next_ = is_trifling ? nullptr : contest_.next_above(*active_, 0);
    if (preparation->strategy.empty()) preparation->strategy = active_->name;
    if (!note_.empty()) preparation->note = std::exchange(note_, "");
    return latest_ = *preparation;
  }

  /// For another try with the preconditioner as it is.
  Preparation again() const {
    return {.ok = latest_.ok,
            .action = latest_.action,
            .rank = latest_.rank,
            .strategy = latest_.strategy,
            .setup_share = latest_.setup_share,
            .factor_bytes = latest_.factor_bytes};
  }

  static bool is_guess(const Candidate& candidate) {
    return candidate.estimate.basis != Estimate::Basis::analysis;
  }
  /// If a rough strategy is in use only because of a guess. A search can overlook structure that an
  /// ordering would find, and so err by any factor.
  bool is_on_trust() const {
    return is_approximate() && is_guess(*next_) && !contest_.trusts_guesses();
  }
  /// Of an iteration with the next strategy. On trust, its factor may cost nothing.
  double least_next_work() const {
    Estimate next = next_->estimate;
    if (is_on_trust()) {
      const double usual = contest_.analysis_work(next);
      next.setup_work =
          std::clamp(ordering_share * next.setup_work, usual, slowest_ordering * usual);
    }
    return predicted_work(next, 0);
  }

  bool is_fresh() const {
    return latest_.action == Action::factor || latest_.action == Action::incomplete;
  }
  bool is_approximate() const {
    return active_->estimate.strength <= Estimate::Strength::approximate;
  }
  bool may_give_up() const { return !is_patient_ && is_fresh() && next_ != nullptr; }
  double current_work() const {
    return active_->estimate.setup_work + iterations_ * active_->estimate.iteration_work;
  }

  Options options_;
  Contest contest_;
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
