#include "batch/shortcut.hpp"

#include "checks/certificates.hpp"
#include "checks/judge.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"

namespace reschur {
namespace {

/// Up to this size the interior point method's fixed costs exceed a dense solve, whatever Q is.
constexpr Index tiny_size = 48;

/// The method factors Q + E. Where Q has a positive diagonal, E is far within what the check of Q
/// allows for rounding. Elsewhere Q must have no entries.
bool factor_proves_convexity(const SparseMatrix& q) {
  const Vector diagonal = q.diagonal();
  if (std::ranges::all_of(diagonal.local(), [](double entry) { return entry > 0; })) return true;
  const std::vector<bool> is_coupled = find_coupled(q);
  for (Index j = 0; j < diagonal.size(); ++j) {
    if (diagonal[j] < 0 || (diagonal[j] == 0 && is_coupled[j])) return false;
  }
  return true;
}

}  // namespace

bool suits_shortcut(const Model& model, const Settings& settings, const Resources& resources) {
  const Index size = model.variables().size();
  return settings.plan.method != PlanSettings::Method::interior_point && size > 0 &&
         DualMethod::is_small(model) && (size <= tiny_size || DualMethod::has_dense_q(model)) &&
         DualMethod::bytes(model) <= resources.memory;
}

std::optional<Optimum> take_shortcut(const Model& model, const std::optional<Point>& start,
                                     const Settings& settings, const Resources& resources,
                                     SolveCache& cache) {
  if (!factor_proves_convexity(model.q) || find_crossed_bounds(model, {})) return std::nullopt;
  std::optional<Point> point = cache.kept.dual_method.solve(
      model, start, DualMethod::affordable_steps(model), resources.should_stop);
  if (!point) return std::nullopt;
  Judge judge(model, {settings.tolerance, model.q.global_entries() + model.a.global_entries()});
  if (!judge.accepts_vertex(*point)) return std::nullopt;
  return Optimum{std::move(*point), judge.best_measures().objective};
}

}  // namespace reschur
