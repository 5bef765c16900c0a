// The iteration on problems that always have an optimum, which is a certificate if there is one.

#include "checks/auxiliary.hpp"
#include "methods/methods.hpp"

namespace reschur {
namespace {

/// An auxiliary problem has data of unit size, so at this μ slacks and multipliers that both vanish
/// are near 3e-13, and further iterations would only move rounding errors.
constexpr double exhausted_mu = 1e-25;
/// A slight fall in cost counts only along a ray that is exact to rounding.
constexpr double exhausted_error = 1e-15;
/// Entries of a ray below this many times the largest residual count as zero. Less leaves noise
/// that spoils Qd = 0, and more removes true entries until later iterations.
constexpr double ray_noise_factor = 100;

/// `is_done` gets the iteration, and the units of the presolved model in its problem.
template <class IsDone>
Outcome::End solve_auxiliary(SolveState& state, const Attempt& attempt, Model (*pose)(const Model&),
                             const char* phase, const IsDone& is_done) {
  const Model& reduced = state.presolve.reduced();
  const Scaling units = Scaling::unit_free(reduced, [&] { state.poll(); });
  const Model problem = pose(units.apply(reduced));
  KktSolver kkt = state.cache.kkt().sibling();
  InteriorPoint iteration(problem, Scaling::equilibrating(problem), kkt,
                          state.criteria.feasibility_tolerance());
  const Outcome::End end = iterate(iteration, state, phase, attempt.budget, [&] {
    return is_done(iteration, units) || iteration.mu() < exhausted_mu;
  });
  state.strike_used_keys(kkt);
  return end;
}

}  // namespace

Outcome::End search_feasible_point(SolveState& state, const Attempt& attempt) {
  const Model& reduced = state.presolve.reduced();
  state.has_feasible_point = reduced.rows().global_size() == 0;
  if (state.has_feasible_point) return Outcome::End::failed;
  const auto is_done = [&](const InteriorPoint& iteration, const Scaling& units) {
    const Point latest = iteration.point();
    Point point(reduced);
    point.x = Vector(reduced.variables(), latest.x.local());
    point.y = latest.y;
    point = units.undo(std::move(point));
    state.has_feasible_point = state.judge.is_feasible(state.presolve.solution(point).x);
    return state.has_feasible_point ||
           state.try_farkas(point.y, TerminationCriteria::least_farkas_margin);
  };
  return solve_auxiliary(state, attempt, feasibility_problem, "feasibility", is_done);
}

Outcome::End search_ray(SolveState& state, const Attempt& attempt) {
  if (state.presolve.reduced().c.max_norm() == 0) return Outcome::End::failed;
  const auto is_done = [&](const InteriorPoint& iteration, const Scaling& units) {
    const double error = iteration.measures().worst_residual();
    Vector ray = iteration.point().x;
    // Noise is plain to see here, where the ray's largest entry is 1 and all have like units.
    for (double& entry : ray.local())
      entry = std::abs(entry) < ray_noise_factor * error ? 0 : entry;
    ray.multiply(units.factors.x);
    return state.try_ray(ray, TerminationCriteria::least_ray_margin) || error < exhausted_error;
  };
  return solve_auxiliary(state, attempt, ray_problem, "ray", is_done);
}

}  // namespace reschur
