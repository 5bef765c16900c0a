#include "active_set/dual_costs.hpp"

#include <algorithm>
#include <climits>

#include "active_set/dual_method.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {

int DualMethod::affordable_steps(const Model& model) {
  constexpr double iterations = 10;
  constexpr double iteration_calls = 5e4;
  constexpr double per_unknown = 300;
  constexpr double per_entry = 40;
  const double unknowns = 1.0 * model.variables().size() + model.rows().size();
  const double iteration = iteration_calls + per_unknown * unknowns +
                           per_entry * (model.a.global_entries() + model.q.global_entries());
  return static_cast<int>(std::min<double>(
      INT_MAX,
      iterations * iteration / (step_work(model) + (has_dear_rows(model) ? 0 : rows_work(model)))));
}

int DualMethod::most_steps(const Model& model) {
  constexpr double visits_per_bound = 10;
  const double bounds = 1.0 * model.variables().size() + model.rows().size();
  return static_cast<int>(std::min<double>(visits_per_bound * bounds, INT_MAX));
}

bool DualMethod::is_small(const Model& model) {
  return model.variables().size() <= std::min(DenseCholesky::small_size, affordable_steps(model));
}

bool DualMethod::has_dense_q(const Model& model) {
  constexpr double dense_share = 0.25;
  const double n = model.variables().size();
  return !model.q.is_diagonal() && model.q.global_entries() >= dense_share * n * n;
}

double DualMethod::expected_steps(const Model& model, const Vector& minimum) {
  KktVector values{minimum, Vector(model.rows())};
  model.a.apply(minimum, values.y);
  double violated = 0;
  for (const Block block : both_blocks) {
    violated += sum_over((values.*block).size(), [&](Index k) {
      const double value = (values.*block)[k];
      return (model.lower.*block)[k] <= value && value <= (model.upper.*block)[k] ? 0.0 : 1.0;
    });
  }
  // Taking some in violates others, and some leave again.
  constexpr double steps_per_violated = 2;
  return steps_per_violated * violated;
}

double DualMethod::bytes(const Model& model) {
  const double n = model.variables().size();
  return DenseCholesky::bytes(n) + 2 * n * n * sizeof(double);
}

}  // namespace reschur
