#include <fmt/format.h>

#include "methods/methods.hpp"

namespace reschur {
namespace {

using End = Outcome::End;

/// The steps may take the work of a cold solve's iterations, which has its set-up to do as well.
/// No run counts as fewer solves than this.
constexpr double least_cold_work = 90;
/// A start is far off if it has more bounds wrong than the first, and that share of the active.
constexpr double many_bounds = 100;
constexpr double unrelated_share = 0.3;

class KeptFactorMethod {
 public:
  explicit KeptFactorMethod(SolveState& state)
      : state_(state), newton_(state.cache.newton(state.model)) {}

  End run() {
    SolveCache& cache = state_.cache;
    const auto kkt = [&cache]() -> KktSolver& { return cache.newton_kkt(); };
    newton_.begin({state_.model, state_.start.value(), cache.starts_from_newton,
                   cache.has_same_matrices(),
                   StepSolver::Means{kkt, &state_.resources, state_.settings.iteration_keys.empty(),
                                     allowed()}});
    End end = End::failed;
    try {
      end = take_steps();
    } catch (const Stopped&) {
      leave();
      throw;
    }
    if (const KktSolver* used = newton_.solver().used_kkt()) state_.strike_used_keys(*used);
    cache.kept.has_diverged = end == End::stalled;
    state_.newton_work = end == End::unrelated ? 0 : newton_.work() / allowed();
    end == End::answered ? record() : leave();
    // Its Krylov iterations would count against that seed on the next rung, and it cost little.
    const bool has_run_out = end == End::stalled && newton_.work() > allowed();
    if ((end == End::unrelated || has_run_out) && newton_.solver().is_rough())
      cache.forget_factors();
    return end;
  }

 private:
  End take_steps() {
    const bool is_exact = state_.settings.polish == Settings::Polish::always;
    const double accuracy = is_exact ? std::numeric_limits<double>::epsilon()
                                     : NewtonMethod::accuracy_share * state_.criteria.tolerance;
    for (std::size_t tries = 0; steps_ < state_.settings.max_iterations;) {
      state_.begin("taking Newton steps");
      const NewtonMethod::Progress progress = newton_.step(accuracy);
      ++steps_;
      state_.journal.count_newton_step();
      if (is_unrelated(progress)) return End::unrelated;
      if (progress == NewtonMethod::Progress::diverged) return End::stalled;
      if (progress == NewtonMethod::Progress::failed) break;
      if (progress == NewtonMethod::Progress::goes_on) continue;
      if (passes()) return End::answered;
      if (tries == NewtonMethod::size_multiples.size()) break;
      newton_.follow(state_.judge.sizes(), NewtonMethod::size_multiples[tries++]);
    }
    return End::failed;
  }

  /// Bounds that hardly affect each other settle in a few whole steps, however many are wrong. So a
  /// start that is far off gets a second, which must halve them.
  bool is_unrelated(NewtonMethod::Progress progress) {
    const double first = newton_.first_wrong();
    if (steps_ > 2 || first <= std::max(many_bounds, unrelated_share * newton_.first_active()))
      return false;
    Backoff& second_steps = state_.cache.kept.second_step_backoff;
    const double wrong = progress == NewtonMethod::Progress::settled   ? 0
                         : progress == NewtonMethod::Progress::goes_on ? newton_.least_wrong()
                                                                       : infinity;
    if (steps_ == 1) return wrong > first || !second_steps.allows();
    const bool closes_in = wrong <= first / 2;
    second_steps.add(closes_in);
    return !closes_in;
  }

  bool passes() {
    Judge& judge = state_.judge;
    const Point point = newton_.point(state_.model);
    const Judge::Evidence evidence{
        .with_entries = true, .is_polished = newton_.is_polished(), .step = [this] {
          return newton_.remaining_step(state_.judge.sizes().unknowns.x);
        }};
    bool& needs_floors = state_.cache.kept.needs_floors;
    for (bool with_floors = needs_floors;; with_floors = true) {
      judge.use_floors(with_floors);
      const Judge::Verdict verdict = judge.consider(point, evidence);
      const bool is_final = verdict == Judge::Verdict::high_accuracy &&
                            !(judge.errors().constant_is_lost && newton_.has_diverged());
      if (is_final) needs_floors = with_floors;
      if (is_final) break;
      judge.forget();
      if (with_floors) return false;
    }
    const auto whole_step = [&] {
      Vector step = point.x;
      step.add(-1, state_.start->x);
      return step;
    };
    state_.try_negative_curvature(whole_step);
    return true;
  }

  double allowed() const {
    const SolveCache::Work& cold = state_.cache.kept.cold_work;
    return std::max(least_cold_work, cold.krylov_iterations + iteration_solves * cold.iterations);
  }

  void record() {
    const KktReport& report = newton_.solver().report();
    state_.journal.record(state_.judge.best_measures(), 0, report, "main");
    note("gave the answer");
    state_.cache.starts_from_newton = true;
  }

  /// Without an answer, the best point is the start or the latest.
  void leave() {
    const KktReport& report = newton_.solver().report();
    state_.journal.add_totals(report);
    for (const std::string& text : report.notes) state_.journal.note(text);
    note("was tried");
    newton_.abandon();
    state_.judge.use_floors(true);
    state_.cache.starts_from_newton = false;
    for (const Point& point :
         {state_.presolve.solution(*state_.start), newton_.point(state_.model)})
      state_.best.offer(point, measure(state_.model, point));
  }

  void note(std::string_view outcome) {
    const int factors = newton_.solver().report().factorizations;
    fmt::memory_buffer text;
    fmt::format_to(std::back_inserter(text),
                   "the kept factor {}, with {} Newton step{} and {} new factor{}", outcome, steps_,
                   steps_ == 1 ? "" : "s", factors, factors == 1 ? "" : "s");
    state_.journal.note({text.data(), text.size()});
  }

  SolveState& state_;
  NewtonMethod& newton_;
  int steps_ = 0;
};

}  // namespace

Outcome::End run_kept_factor_method(SolveState& state) { return KeptFactorMethod(state).run(); }

}  // namespace reschur
