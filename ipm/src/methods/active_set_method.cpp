#include "methods/methods.hpp"

namespace reschur {

Outcome::End run_active_set_method(SolveState& state, const Attempt& attempt) {
  state.begin("solving by the active-set method");
  DualMethod& method = state.cache.kept.dual_method;
  std::optional<Point> point =
      method.solve(state.model, state.start, attempt.budget, state.resources.should_stop);
  Judge& judge = state.judge;
  if (!point || !judge.accepts_vertex(std::move(*point))) {
    judge.forget();
    state.cache.kept.dual_steps = infinity;
    return Outcome::End::failed;
  }
  state.journal.record(judge.best_measures(), 0,
                       {.strategy = "active_set",
                        .action = method.has_factored() ? Action::factor : Action::reuse,
                        .factor_bytes = DualMethod::bytes(state.model),
                        .factorizations = method.has_factored() ? 1 : 0},
                       "main");
  return Outcome::End::answered;
}

}  // namespace reschur
