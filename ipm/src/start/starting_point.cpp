#include "start/starting_point.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace reschur {
namespace {

/// The estimates are shifted afterwards, so three digits of them are plenty. The floor is for a
/// right side that is zero or rounding error.
constexpr double estimate_reduction = 1e-3;
constexpr double least_estimate_tolerance = 1e-12;
/// The weight that pulls a free variable towards zero, where a bounded one has 1. Empirical: more
/// biases the estimate, and less lets it run far out along a direction that the rows leave open.
constexpr double free_variable_weight = 1e-4;
/// A bound is far if its slack exceeds both this multiple of the estimate's size and this distance.
/// Empirical: higher values let one such bound inflate every shift, and lower ones take true bounds
/// for absent ones.
constexpr double far_bound_ratio = 1e3;
constexpr double far_bound_distance = 1e6;
/// Negative entries become zero, and all then rise by the first factor times the worst deficit.
/// Mehrotra (1992) only shifts, by 1.5 times that, which takes a few more iterations on LPs. With
/// less, multipliers that must grow large block many steps. As in his rule, the slacks then rise by
/// tᵀz / (2 Σz) and the multipliers by tᵀz / (2 Σt).
constexpr double deficit_factor = 0.5;
constexpr double centring_factor = 0.5;
/// Moving x back within its bounds changes the gradient by about the mean curvature times the
/// distance. The multipliers' deficit counts as at least this many times that. Empirical.
constexpr double gradient_factor = 3;
/// Keeps the first shift positive when no entry is negative, and is small beside data of unit size.
constexpr double least_shift = 1e-2;

bool solve_roughly(KktSolver& kkt, const KktVector& rhs, KktVector& solution) {
  KktVector tolerances = rhs;
  tolerances.fill(std::max(least_estimate_tolerance, estimate_reduction * rhs.max_norm()));
  solution.fill(0);
  return kkt.solve(rhs, tolerances, solution).outcome == KrylovOutcome::converged;
}

/// Shifts all slacks alike, and all multipliers, until they are positive and balanced. A bound far
/// beyond the estimate's size often stands for no bound; it gets the others' mean product, and has
/// no say in the shifts.
void push_inside(State& state, double size) {
  std::vector<double>& t = state.slacks;
  std::vector<double>& z = state.multipliers;
  const Communicator& communicator = state.model.communicator();
  std::vector<Index> near;
  std::vector<Index> far;
  near.reserve(state.sides.size());
  std::array<double, 2> deficits{};
  for (Index k = 0; k < state.sides.size(); ++k) {
    const bool is_far = t[k] > std::max(far_bound_ratio * size, far_bound_distance);
    (is_far ? far : near).push_back(k);
    if (is_far) continue;
    deficits = {std::max(deficits[0], -t[k]), std::max(deficits[1], -z[k])};
    t[k] = std::max(t[k], 0.0);
    z[k] = std::max(z[k], 0.0);
  }
  communicator.max(deficits);
  const Vector curvatures = state.model.q.diagonal();
  const double curvature =
      curvatures.norm() / std::sqrt(std::max(1, curvatures.layout().global_size()));
  deficits[1] = std::max(deficits[1], gradient_factor * curvature * deficits[0]);
  const auto shift = [&](double slack, double multiplier) {
    std::array<double, 4> sums{};
    for (const Index k : near) {
      t[k] += slack;
      z[k] += multiplier;
      sums = {sums[0] + t[k] * z[k], sums[1] + t[k], sums[2] + z[k], sums[3] + 1};
    }
    communicator.sum(sums);
    return sums;
  };
  auto sums = shift(std::max(least_shift, deficit_factor * deficits[0]),
                    std::max(least_shift, deficit_factor * deficits[1]));
  if (sums[3] > 0)
    sums = shift(centring_factor * sums[0] / sums[2], centring_factor * sums[0] / sums[1]);
  const double mu = sums[3] > 0 ? sums[0] / sums[3] : size;
  for (const Index k : far) z[k] = mu / t[k];
}

}  // namespace

bool start_cold(State& state, KktSolver& kkt, Regularization regularization) {
  const Model& model = state.model;
  const Sides& sides = state.sides;
  KktSystem& system = kkt.system();
  system.primal_regularization = std::max(regularization.primal, free_variable_weight);
  system.dual_regularization = regularization.dual;
  system.theta1.fill(system.primal_regularization);
  system.theta2.fill(pinning_weight);
  sides.for_each(system.theta1, system.theta2, [](Index, double& theta) { theta = 1; });
  for (const Index j : sides.fixed_variables) system.theta1[j] = pinning_weight;
  for (const Index i : sides.equalities) system.theta2[i] = regularization.dual;
  if (!kkt.prepare()) return false;

  // The primal estimate meets the equalities, and is near the point of the bounds nearest to zero.
  KktVector solution = model.make_vector();
  KktVector rhs = solution;
  Vector& x = state.point.x;
  for (Index j = 0; j < x.size(); ++j) x[j] = std::clamp(0.0, model.lower.x[j], model.upper.x[j]);
  state.products.compute(model, state.point);
  rhs.x.add(-1, state.products.qx);
  for (Index i = 0; i < rhs.y.size(); ++i) {
    const double value = state.products.ax[i];
    rhs.y[i] = std::clamp(value, model.lower.y[i], model.upper.y[i]) - value;
  }
  if (!solve_roughly(kkt, rhs, solution)) return false;
  x.add(1, solution.x);

  // The dual estimate explains as much of the gradient there as it can by y.
  state.products.compute(model, state.point);
  Vector gradient = model.c;
  gradient.add(1, state.products.qx);
  rhs.fill(0);
  rhs.x = gradient;
  if (!solve_roughly(kkt, rhs, solution)) return false;
  state.point.y = solution.y;
  model.a_transposed.apply(state.point.y, state.products.aty);
  gradient.add(-1, state.products.aty);

  sides.for_each(x, state.products.ax, [&](Index k, double value) {
    state.slacks[k] = sides.sign[k] * value - sides.bound[k];
  });
  sides.for_each(gradient, state.point.y,
                 [&](Index k, double net) { state.multipliers[k] = sides.sign[k] * net; });
  for (Index i = 0; i < rhs.y.size(); ++i) {
    if (system.theta2[i] == pinning_weight) state.point.y[i] = 0;
  }
  const double x_size = x.max_norm();
  push_inside(state, 1 + std::max(x_size, state.products.ax.max_norm()));
  return true;
}

}  // namespace reschur
