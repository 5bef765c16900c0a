#include "methods/early_finish.hpp"

#include <fmt/core.h>

#include <cmath>

namespace reschur {
namespace {

/// The steps are tried between these errors. The second is in tolerances: nearer to the end, they
/// have no iteration to save.
constexpr double largest_error = 1e-3;
constexpr double least_error = 10;
/// Under a rough seed there is another try, once the error has fallen by this factor. Under a
/// factor that is left to the polish.
constexpr int most_tries = 2;
constexpr double retry_reduction = 1e-2;
/// The nearer the end, the less it matters which side a bound that still changes is on. So these
/// limits are divided by the root of the error. Under a factor each such bound costs a column of a
/// correction, and their number counts; under a rough seed, their share of the active bounds.
constexpr double most_changes = 0.7;
constexpr double most_changed_share = 3e-3;
/// An iteration with fewer Krylov iterations has a factor that solves at once.
constexpr int least_rough_iterations = 12;
/// In solves. Under such a factor, steps that succeed seldom need more than two new ones. Where its
/// solves are longer, they get the Krylov iterations of so many iterations like the latest.
constexpr double factor_work = 15;
constexpr double factor_iterations = 4;
/// In iterations like the latest. A solve that takes longer has a guess that makes K singular.
constexpr double longest_solve = 4;

bool is_rough(const KktReport& report) {
  return report.action == Action::incomplete || report.krylov_iterations >= least_rough_iterations;
}

/// Returns their number, or 0 if they give no answer.
int take_steps(NewtonMethod& newton, SolveState& state) {
  using enum NewtonMethod::Progress;
  Judge& judge = state.judge;
  const auto sizes = [&] { return state.presolve.reduce(judge.sizes()); };
  const auto step = [&] { return newton.remaining_step(sizes().unknowns.x); };
  bool suffices = false;
  for (int steps = 1, tries = 1;; ++steps) {
    const auto progress = newton.step(NewtonMethod::accuracy_share * state.criteria.tolerance);
    if (progress == goes_on) continue;
    if (progress != settled || newton.has_diverged()) return suffices ? steps : 0;
    const Judge::Verdict verdict =
        judge.consider(state.presolve.solution(newton.point(state.presolve.reduced())),
                       {.with_entries = true, .is_polished = newton.is_polished(), .step = step});
    suffices = suffices || judge.suffices(verdict);
    // Under a factor, the last digits cost little.
    const bool is_final = suffices && (newton.solver().is_rough() || newton.is_polished());
    if (is_final || tries == std::ssize(NewtonMethod::size_multiples)) return suffices ? steps : 0;
    newton.follow(sizes(), NewtonMethod::size_multiples[tries++]);
  }
}

}  // namespace

/// Under a rough seed, twice what the iterations to come would take at the present rate, as their
/// solves grow longer.
double EarlyFinish::allowed_work(const KktReport& latest, double error, double tolerance) const {
  constexpr double least_rate = 1.5;
  constexpr double most_iterations = 12;
  constexpr double closing_iterations = 2;
  if (!is_rough(latest)) return std::max(factor_work, factor_iterations * latest.krylov_iterations);
  const double rate = std::max(least_rate, std::sqrt(errors_[1] / error));
  const double left = closing_iterations + std::log(error / tolerance) / std::log(rate);
  return 2 * std::min(left, most_iterations) * (latest.krylov_iterations + iteration_solves);
}

bool EarlyFinish::follows(InteriorPoint& iteration, SolveState& state) {
  if (tries_ == most_tries) return false;
  const KktReport& latest = iteration.report();
  const double error = iteration.measures().worst_residual();
  const double tolerance = state.criteria.tolerance;
  const double allowed = allowed_work(latest, error, tolerance);
  errors_ = {error, errors_[0]};
  const auto [active, changed] = iteration.guess_sides();
  // After a change of preconditioner, which a note tells of, the count is partly the old one's.
  if (!latest.notes.empty() && is_rough(latest)) return false;
  const double most = is_rough(latest) ? most_changed_share * active : most_changes;
  if (error > std::min(largest_error, retry_reduction * tried_at_) ||
      error < least_error * tolerance || changed * std::sqrt(error) > most) {
    return false;
  }
  tries_ = is_rough(latest) ? tries_ + 1 : most_tries;
  tried_at_ = error;

  const double longest = longest_solve * (latest.krylov_iterations + iteration_solves);
  const Point start = iteration.lend_solver();
  NewtonMethod newton({iteration.scaling(), iteration.scaled_model()});
  newton.begin({state.presolve.reduced(), start, false, false,
                StepSolver::Means{.kkt = [&]() -> KktSolver& { return state.cache.kkt(); },
                                  .resources = &state.resources,
                                  .may_be_dense = state.settings.iteration_keys.empty(),
                                  .allowed_work = allowed,
                                  .is_lent = true,
                                  .longest_solve = longest}});
  // The norms may hide a part in smaller units.
  state.judge.find_worst(state.presolve.solution(iteration.point()));
  newton.follow(state.presolve.reduce(state.judge.sizes()), NewtonMethod::size_multiples[0]);
  const int steps = take_steps(newton, state);
  state.journal.add_work(newton.solver().report());
  for (const std::string& text : newton.solver().report().notes) state.journal.note(text);
  if (steps == 0) {
    state.journal.note("Newton steps on the active set were tried, and the iteration goes on");
    return false;
  }
  state.journal.note(fmt::format("{} Newton step{} on the active set ended the iteration", steps,
                                 steps == 1 ? "" : "s"));
  state.try_negative_curvature([&] {
    Vector whole_step = newton.point(state.presolve.reduced()).x;
    whole_step.add(-1, start.x);
    return whole_step;
  });
  return true;
}

}  // namespace reschur
