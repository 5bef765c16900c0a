#include "kept_factor/guess.hpp"

#include <array>
#include <cmath>

#include "reschur/core/parallel.hpp"
#include "reschur/core/vectorised.hpp"

namespace reschur {
namespace {

/// At the start, a bound is active if its multiplier is above this share of its slack, in units.
/// The slack is from new data, and so may be too large.
constexpr double least_active_share = 1e-2;

/// The arrays of the variables or of the rows. The loops over them have no branches, since the
/// sides cannot be foreseen.
struct Arrays {
  const double* value;
  const double* multiplier;
  const double* lower;
  const double* upper;
};

Arrays arrays_of(const Guess& guess, Block block) {
  return {data_of(guess.values(block)), data_of(guess.multipliers(block)),
          data_of(guess.model().lower.*block), data_of(guess.model().upper.*block)};
}

double side_for(double side, double value, double multiplier, double lower, double upper,
                double value_margin, double force_margin) {
  const double beyond = value < lower - value_margin ? 1 : value > upper + value_margin ? -1 : 0;
  const double kept = (side * multiplier < -force_margin) & (lower != upper) ? 0 : side;
  return side == 0 ? beyond : kept;
}

double count_changes(Arrays at, const double* side, double value_margin, double force_margin,
                     double* wanted, Index begin, Index end) {
  return vectorised([=] {
    double count = 0;
#pragma omp simd reduction(+ : count)
    for (Index k = begin; k < end; ++k) {
      wanted[k] = side_for(side[k], at.value[k], at.multiplier[k], at.lower[k], at.upper[k],
                           value_margin, force_margin);
      count += wanted[k] != side[k] ? 1.0 : 0.0;
    }
    return count;
  });
}

double guess_range(Arrays at, double* side, double kept, double share, Index begin, Index end) {
  return vectorised([=] {
    double count = 0;
#pragma omp simd reduction(+ : count)
    for (Index k = begin; k < end; ++k) {
      const double old = kept * side[k], multiplier = at.multiplier[k], value = at.value[k];
      const double lower = at.lower[k], upper = at.upper[k];
      const double without = old != 0 ? old : value == upper ? -1 : 1;
      const double sign = multiplier > 0 ? 1 : multiplier < 0 ? -1 : without;
      const double gap = std::abs(value - bound_for_sign(sign, lower, upper));
      const bool is_active =
          (gap < infinity) & ((old != 0) | (std::abs(multiplier) >= share * gap));
      side[k] = lower == upper ? 1 : is_active ? sign : 0;
      count += (lower != upper) & is_active ? 1.0 : 0.0;
    }
    return count;
  });
}

/// The largest value and term, and the largest misses of the two kinds of input.
enum Largest { of_values, of_forces, value_miss, force_miss, kinds };
using Maxima = std::array<double, kinds>;

/// A variable's weight takes it to its input, and a row's does so with its multiplier.
Maxima residual_range(Arrays at, const double* base, const double* input, const double* theta,
                      bool is_row, double* residual, Index begin, Index end) {
  return vectorised([=]() -> Maxima {
    double values = 0, value_error = 0, force_error = 0, total = 0;
#pragma omp simd reduction(max : values, value_error, force_error) reduction(+ : total)
    for (Index k = begin; k < end; ++k) {
      const bool is_active = base[k] != 0;
      const double value = at.value[k], multiplier = at.multiplier[k], weight = theta[k];
      const double miss = input[k] - (is_active ? value : multiplier);
      residual[k] = is_active != is_row ? weight * miss : miss;
      values = larger(values, std::abs(value));
      value_error = larger(value_error, is_active ? std::abs(miss) : 0);
      force_error = larger(force_error, is_active ? 0 : std::abs(miss));
      total += value + multiplier;
    }
    // A maximum forgets a NaN.
    return {values, 0, std::isfinite(total) ? value_error : HUGE_VAL, force_error};
  });
}

double reduce_costs(const double* x, const double* c, const double* qx, const double* aty,
                    const double* curvature, double* z, Index begin, Index end) {
  return vectorised([=] {
    double size = 0;
#pragma omp simd reduction(max : size)
    for (Index j = begin; j < end; ++j) {
      z[j] = qx[j] + c[j] - aty[j];
      size = larger(size, larger(larger(std::abs(c[j]), std::abs(aty[j])),
                                 larger(std::abs(qx[j]), curvature[j] * std::abs(x[j]))));
    }
    return size;
  });
}

/// What the base holds goes to its input. The step for y has the opposite sign in K.
void move_range(const double* base, const double* input, const double* step, bool is_row,
                double multiple, double* to, Index begin, Index end) {
  vectorised([=] {
    const double factor = is_row ? -multiple : multiple;
#pragma omp simd
    for (Index k = begin; k < end; ++k) {
      const double held = input[k], moved = to[k] + factor * step[k];
      to[k] = (base[k] != 0) != is_row ? held : moved;
    }
  });
}

}  // namespace

Guess::Guess(const Model& model)
    : sides(model.make_vector()),
      inputs(sides),
      model_(model),
      curvature_(model.q.diagonal()),
      point_(model),
      products_(model),
      base_(sides),
      wanted_(sides),
      theta_(sides),
      residual_(sides),
      tolerances_(sides),
      step_(sides) {}

void Guess::set_point(const Point& point) {
  point_ = point;
  products_.compute(model_, point_);
  step_.x.fill(0);
}

/// The sizes are means that favour the larger entries, Σ v² / Σ |v|, so that zeros do not count.
double Guess::find_unit() const {
  enum Sum { forces, force_squares, lengths, length_squares, count };
  std::array<double, count> sums{};
  const auto add = [&](Sum sum, const Vector& v) {
    sums[sum] += sum_over(v.size(), [v = data_of(v)](Index k) { return std::abs(v[k]); });
    sums[sum + 1] += sum_over(v.size(), [v = data_of(v)](Index k) { return v[k] * v[k]; });
  };
  add(forces, point_.y);
  add(forces, model_.c);
  add(lengths, point_.x);
  model_.communicator().sum(sums);
  const auto size = [&](Sum sum) { return sums[sum + 1] > 0 ? sums[sum + 1] / sums[sum] : 1; };
  // The scaled matrices are near 1, and the weights must stay well above and below them.
  constexpr double widest = 1e3;
  const double unit = size(forces) / size(lengths);
  return unit > 1 / widest ? std::min(unit, widest) : 1 / widest;
}

double Guess::guess_sides(double unit, bool keeps) {
  double active = 0;
  for (const Block block : both_blocks) {
    const auto work = [&](Index begin, Index end) {
      return guess_range(arrays_of(*this, block), (sides.*block).local().data(), keeps ? 1 : 0,
                         least_active_share * unit, begin, end);
    };
    active += fold_ranges((sides.*block).size(), work, std::plus());
  }
  return model_.communicator().sum(active);
}

bool Guess::rebase(const KktVector& base, double unit, StepSolver& solver) {
  unit_ = unit;
  base_ = base;
  const ActiveSetWeights weights(unit);
  weights.fill(model_, curvature_, base_, theta_);
  return solver.prepare(theta_, weights.held, weights.least);
}

void Guess::reset_inputs() {
  for (const Block block : both_blocks) {
    for_indices((sides.*block).size(), [at = arrays_of(*this, block), side = data_of(sides.*block),
                                        input = (inputs.*block).local()](Index k) {
      input[k] = bound_for_sign(side[k], at.lower[k], at.upper[k]);
    });
  }
}

double Guess::value_size(Block block, Index k) const {
  if (!limits_) return value_size_;
  return std::min(value_size_,
                  block == &KktVector::x ? limits_->unknowns.x[k] : limits_->equations.y[k]);
}

double Guess::force_size(Block block, Index k) const {
  if (!limits_) return force_size_;
  return std::min(force_size_,
                  block == &KktVector::x ? limits_->equations.x[k] : limits_->unknowns.y[k]);
}

/// A held unknown is put in place after each solve, so its own size is of no concern.
double Guess::residual_size(Block block, Index k) const {
  const bool is_active = (base_.*block)[k] != 0;
  if (block == &KktVector::x) return is_active ? theta_.x[k] * value_size_ : force_size(block, k);
  return is_active ? value_size(block, k) : theta_.y[k] * force_size_;
}

void Guess::find_residual() {
  const auto merged = [](Maxima one, const Maxima& other) {
    for (int k = 0; k < kinds; ++k) one[k] = std::max(one[k], other[k]);
    return one;
  };
  const auto of_block = [&](Block block) {
    const auto work = [&](Index begin, Index end) {
      const bool is_row = block == &KktVector::y;
      const double forces =
          is_row ? 0
                 : reduce_costs(data_of(point_.x), data_of(model_.c), data_of(products_.qx),
                                data_of(products_.aty), data_of(curvature_),
                                point_.z.local().data(), begin, end);
      Maxima own = residual_range(arrays_of(*this, block), data_of(base_.*block),
                                  data_of(inputs.*block), data_of(theta_.*block), is_row,
                                  (residual_.*block).local().data(), begin, end);
      own[of_forces] = forces;
      return own;
    };
    Maxima all = fold_ranges((sides.*block).size(), work, merged);
    model_.communicator().max(all);
    return all;
  };
  const Maxima of_rows = of_block(&KktVector::y);
  const Maxima all = merged(of_block(&KktVector::x), of_rows);
  // At the origin, the other kind gives the size.
  constexpr double least_share = 1e-6;
  constexpr double least_size = 1e-100;
  value_size_ = std::max({all[of_values], least_share * all[of_forces] / unit_, least_size});
  force_size_ = std::max({all[of_forces], least_share * all[of_values] * unit_, least_size});
  row_error_ = of_rows[value_miss] / value_size_;
  error_ = norm_error_ = std::max(all[value_miss] / value_size_, all[force_miss] / force_size_);
  if (!limits_) return;
  for (const Block block : both_blocks) {
    const double own = largest_over((sides.*block).size(), [&](Index k) {
      return std::abs((residual_.*block)[k]) / residual_size(block, k);
    });
    error_ = std::max(error_, model_.communicator().max(own));
  }
}

void Guess::change_input(Block block, Index k, double input) {
  (residual_.*block)[k] += input_weight(block, k) * (input - (inputs.*block)[k]);
  (inputs.*block)[k] = input;
}

bool Guess::advance(StepSolver& solver, double aim) {
  const auto tolerances = [this, aim]() -> const KktVector& {
    for (const Block block : both_blocks) {
      for_indices((sides.*block).size(),
                  [&](Index k) { (tolerances_.*block)[k] = aim * residual_size(block, k); });
    }
    return tolerances_;
  };
  if (!solver.solve({&residual_, 1}, tolerances, {&step_, 1})) return false;
  repeat_step(1);
  return std::isfinite(error_);
}

void Guess::repeat_step(double multiple) {
  for (const Block block : both_blocks) {
    const bool is_row = block == &KktVector::y;
    for_ranges((sides.*block).size(), [&](Index begin, Index end) {
      move_range(data_of(base_.*block), data_of(inputs.*block), data_of(step_.*block), is_row,
                 multiple, (is_row ? point_.y : point_.x).local().data(), begin, end);
    });
  }
  products_.compute(model_, point_);
  find_residual();
}

double Guess::count_wrong(double threshold) {
  double wrong = 0;
  for (const Block block : both_blocks) {
    const auto work = [&](Index begin, Index end) {
      const Arrays at = arrays_of(*this, block);
      const double* const side = data_of(sides.*block);
      double* const wanted = (wanted_.*block).local().data();
      if (!limits_) {
        return count_changes(at, side, threshold * value_size_, threshold * force_size_, wanted,
                             begin, end);
      }
      double count = 0;
      for (Index k = begin; k < end; ++k) {
        wanted[k] = side_for(side[k], at.value[k], at.multiplier[k], at.lower[k], at.upper[k],
                             threshold * value_size(block, k), threshold * force_size(block, k));
        count += wanted[k] != side[k] ? 1 : 0;
      }
      return count;
    };
    wrong += fold_ranges((sides.*block).size(), work, std::plus());
  }
  return model_.communicator().sum(wrong);
}

}  // namespace reschur
