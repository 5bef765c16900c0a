#include "iteration/state.hpp"

#include <array>
#include <cmath>

namespace reschur {

namespace {

struct IterateTotals {
  enum Sum { complementarity, x_norm, y_norm, sum_count };
  enum Largest { primal, dual, x_entry, y_entry, largest_count };

  void raise(Largest which, double value) { largest[which] = std::max(largest[which], value); }
  void merge(const IterateTotals& other) {
    for (int k = 0; k < sum_count; ++k) sums[k] += other.sums[k];
    for (int k = 0; k < largest_count; ++k) raise(static_cast<Largest>(k), other.largest[k]);
  }

  std::array<double, sum_count> sums{};
  std::array<double, largest_count> largest{};
};

void add_up_multipliers(State& state, const Stretch& stretch) {
  const Index* place = state.sides.place.data();
  const float* sign = state.sides.sign.data();
  const double* z = state.multipliers.data();
  double* net = (stretch.is_rows() ? state.point.y : state.point.z).local().data();
  for (Index k = stretch.first; k < stretch.last; ++k) net[place[k]] = 0;
  for (Index k = stretch.first; k < stretch.last; ++k) net[place[k]] += sign[k] * z[k];
}

void add_side_residuals(State& state, const Stretch& stretch, IterateTotals& totals) {
  // The slack of a very distant bound is known only to a few units of roundoff.
  constexpr double slack_roundoff = 1e-15;
  const Index* place = state.sides.place.data();
  const float* sign = state.sides.sign.data();
  const double* bound = state.sides.bound.data();
  const double* t = state.slacks.data();
  const double* z = state.multipliers.data();
  const double* w = (stretch.is_rows() ? state.products.ax : state.point.x).local().data();
  double* residuals = state.side_residuals.data();
  double largest = 0;
  double products = 0;
#pragma omp simd reduction(max : largest) reduction(+ : products)
  for (Index k = stretch.first; k < stretch.last; ++k) {
    const double computed = sign[k] * w[place[k]] - bound[k] - t[k];
    const double residual = std::abs(computed) < slack_roundoff * t[k] ? 0 : computed;
    residuals[k] = residual;
    largest = std::abs(residual) > largest ? std::abs(residual) : largest;
    products += t[k] * z[k];
  }
  totals.raise(IterateTotals::primal, largest);
  totals.sums[IterateTotals::complementarity] += products;
}

void add_norms(const Vector& v, const Stretch& stretch, double& one_norm, double& max_norm) {
  const double* entries = v.local().data();
  double sum = 0;
  double largest = max_norm;
#pragma omp simd reduction(max : largest) reduction(+ : sum)
  for (Index k = stretch.begin; k < stretch.end; ++k) {
    sum += std::abs(entries[k]);
    largest = std::abs(entries[k]) > largest ? std::abs(entries[k]) : largest;
  }
  one_norm += sum;
  max_norm = largest;
}

void add_variables(State& state, const Stretch& stretch, IterateTotals& totals) {
  const double* qx = state.products.qx.local().data();
  const double* c = state.model.c.local().data();
  const double* aty = state.products.aty.local().data();
  double* z = state.point.z.local().data();
  double* residuals = state.residuals.x.local().data();
  for (const Index j : state.sides.equal_in(stretch)) z[j] = qx[j] + c[j] - aty[j];
  double largest = 0;
#pragma omp simd reduction(max : largest)
  for (Index j = stretch.begin; j < stretch.end; ++j) {
    const double residual = z[j] - (qx[j] + c[j] - aty[j]);
    residuals[j] = residual;
    largest = std::abs(residual) > largest ? std::abs(residual) : largest;
  }
  totals.raise(IterateTotals::dual, largest);
  add_norms(state.point.x, stretch, totals.sums[IterateTotals::x_norm],
            totals.largest[IterateTotals::x_entry]);
}

void add_rows(State& state, const Stretch& stretch, IterateTotals& totals) {
  for (const Index i : state.sides.equal_in(stretch)) {
    state.residuals.y[i] = state.model.lower.y[i] - state.products.ax[i];
    totals.raise(IterateTotals::primal, std::abs(state.residuals.y[i]));
  }
  add_norms(state.point.y, stretch, totals.sums[IterateTotals::y_norm],
            totals.largest[IterateTotals::y_entry]);
}

}  // namespace

State::State(Model scaled)
    : model(std::move(scaled)),
      sides(model),
      point(model),
      slacks(sides.size(), 1),
      multipliers(sides.size(), 1),
      products(model),
      residuals(model.make_vector()),
      side_residuals(sides.size()) {}

void State::evaluate() {
  for (const Index j : sides.fixed_variables) point.x[j] = model.lower.x[j];
  sides.for_stretches([&](const Stretch& stretch) {
    if (!stretch.is_rows()) std::fill_n(&point.z[stretch.begin], stretch.end - stretch.begin, 0);
    add_up_multipliers(*this, stretch);
  });
  products.compute(model, point);
  auto [sums,
        largest] = sides.fold<IterateTotals>([&](const Stretch& stretch, IterateTotals& totals) {
    add_side_residuals(*this, stretch, totals);
    stretch.is_rows() ? add_rows(*this, stretch, totals) : add_variables(*this, stretch, totals);
  });
  model.communicator().sum(sums);
  model.communicator().max(largest);
  mu = sums[IterateTotals::complementarity] / std::max(1.0, sides.global_size);
  x_one_norm = sums[IterateTotals::x_norm];
  y_one_norm = sums[IterateTotals::y_norm];
  primal_infeasibility = largest[IterateTotals::primal];
  dual_infeasibility = largest[IterateTotals::dual];
  largest_x = largest[IterateTotals::x_entry];
  largest_y = largest[IterateTotals::y_entry];
}

}  // namespace reschur
