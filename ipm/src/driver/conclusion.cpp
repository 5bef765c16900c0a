#include "driver/conclusion.hpp"

#include <fmt/core.h>

#include <cmath>

#include "explain/advice.hpp"

namespace reschur {
namespace {

void close(Journal& journal, Status status, const Point& point, const Measures& measures,
           bool is_polished = false) {
  Result& result = journal.close();
  result.polished = is_polished;
  if (status > Status::dual_infeasible) result.rung = Rung::none;
  result.status = status;
  result.objective = journal.sense() * measures.objective + 0.0;
  result.residuals = measures.residuals;
  result.x.assign(point.x.local().begin(), point.x.local().end());
  result.y.assign(point.y.local().begin(), point.y.local().end());
  result.z.assign(point.z.local().begin(), point.z.local().end());
}

}  // namespace

void conclude(SolveState& state, std::optional<Status> cause) {
  Journal& journal = state.journal;
  const Measures undefined{NAN, {NAN, NAN, NAN}};
  if (state.farkas) return close(journal, Status::primal_infeasible, *state.farkas, undefined);
  if (state.ray) return close(journal, Status::dual_infeasible, *state.ray, undefined);

  Judge& judge = state.judge;
  const Status ending = cause.value_or(journal.iteration() >= state.settings.max_iterations
                                           ? Status::iteration_limit
                                           : Status::numerical_failure);
  Status status = ending;
  Point point = judge.best() ? *judge.best() : state.best.point();
  // A solve that was cut short may not have checked that the model is convex.
  if (!judge.best() && !cause) judge.consider(point);
  const Measures measures = judge.best() ? judge.best_measures() : measure(state.model, point);
  if (state.is_nonconvex()) {
    status = Status::numerical_failure;
  } else if (state.rules_out_optimum) {
    journal.note(
        "the model seems to be infeasible or unbounded, but in these units rounding spoils every "
        "certificate");
  } else if (judge.has_optimum()) {
    status = Status::optimal;
    if (judge.best_is_rounded())
      journal.note("the residuals exceed the tolerance only by the rounding of their own terms");
  } else if (judge.best() && status != Status::interrupted) {
    if (status != Status::numerical_failure)
      journal.note(fmt::format("the run was ended by {}", to_string(status)));
    status = Status::inaccurate;
    journal.note(judge.describe_flaw(state.names));
  }
  if (status != Status::optimal && status != Status::interrupted && !state.is_nonconvex())
    journal.note(advise(state, ending, point));
  point.y.scale(journal.sense());
  point.z.scale(journal.sense());
  const bool is_polished = status == Status::optimal && judge.best_is_polished();
  if (is_polished) {
    journal.note("the point is polished on its active set");
  } else if (status == Status::optimal && state.settings.polish == Settings::Polish::always) {
    journal.note("the point is not polished: no guess at its active set held");
  }
  state.cache.kept.ended_polished = is_polished;
  close(journal, status, point, measures, is_polished);
}

void conclude_without_point(SolveState& state, Status status) {
  const Point origin(state.model);
  state.journal.note(advise(state, status, origin));
  close(state.journal, status, origin, measure(state.model, origin));
}

}  // namespace reschur
