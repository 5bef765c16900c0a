#include "active_set/dual_method.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "active_set/dual_costs.hpp"
#include "active_set/short_vectors.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/products.hpp"
#include "reschur/core/scramble.hpp"
#include "reschur/core/sparse_operand.hpp"
#include "reschur/core/vectorised.hpp"

namespace reschur {
namespace {

/// E is this share of Q's diagonal, or the second of the largest cost or curvature where that is
/// zero. A round gains about so many digits on a well-conditioned model, and loses as many to
/// rounding on a singular one.
constexpr double shift_share = 1e-9;
constexpr double flat_shift_share = 1e-6;
/// More rounds than this mean that x moves along a ray, or that E is not small beside Q.
constexpr int most_proximal_rounds = 8;
/// Violations and proximal terms of this share of their sizes are some hundred roundings.
constexpr double negligible_share = 1e-13;
constexpr double fast_reduction = 1e-2;
/// A member with a smaller part in a new normal has it from rounding, and must not leave for it.
constexpr double least_rate = 1e-9;
/// The multipliers that an interior point leaves on inactive bounds are far below this share of the
/// largest.
constexpr double active_share = 1e-6;

/// The arrays of the variables or of the rows.
struct Bounded {
  const double* values;
  const double* lowers;
  const double* uppers;
  const double* weights;
  const char* is_settled;
  /// Work space.
  double* violations;
};

/// The first of those that are not settled with the largest weighted violation, which is negative
/// within the bounds. The loop has no branch, since none could be foreseen.
std::pair<Index, double> find_worst(Bounded at, Index size) {
  return vectorised([=]() -> std::pair<Index, double> {
    double worst = -infinity;
#pragma omp simd reduction(max : worst)
    for (Index k = 0; k < size; ++k) {
      const double violation =
          larger(at.lowers[k] - at.values[k], at.values[k] - at.uppers[k]) * at.weights[k];
      at.violations[k] = at.is_settled[k] != 0 ? -infinity : violation;
      worst = larger(worst, at.violations[k]);
    }
    if (!(worst > 0)) return {0, worst};
    return {
        static_cast<Index>(std::find(at.violations, at.violations + size, worst) - at.violations),
        worst};
  });
}

}  // namespace

bool DualMethod::has_factors() const {
  constexpr double few_share = 0.1;
  return is_factored_ && (has_rows_ || basis_.size() < few_share * variables());
}

double DualMethod::value(Index index) const {
  if (index < variables()) return x_[index];
  const CompressedMatrix& rows = model_->a.local_rows();
  const Index row = index - variables();
  if (rows.length(row) < variables()) return line_dot(rows, row, data_of(x_));
  return dot_of(&rows.values[rows.starts[row]], data_of(x_), variables());
}

void DualMethod::add_normal(Index index, double factor, std::span<double> v) const {
  if (index < variables()) return void(v[index] += factor);
  const CompressedMatrix& rows = model_->a.local_rows();
  const Index row = index - variables();
  if (rows.length(row) == variables())
    return add_multiple(factor, &rows.values[rows.starts[row]], v.data(), variables());
  for (Index p = rows.starts[row]; p < rows.starts[row + 1]; ++p) {
    v[rows.indices[p]] += factor * rows.values[p];
  }
}

bool DualMethod::factor() {
  const Model& model = *model_;
  const Index n = model.variables().size();
  x_ = centre_ = direction_ = shifts_ = model.q.diagonal();
  coefficients_.resize(n);
  rates_.resize(n);
  has_rows_ = false;

  const double largest = std::max(x_.max_norm(), model.c.max_norm());
  const double typical = largest > 0 ? largest : 1;
  cholesky_.resize(n, n);
  cholesky_.load([&](Index j, std::span<double> column) { copy_lower_column(model.q, j, column); },
                 *should_stop_);
  weights_.resize(n);
  for (Index j = 0; j < n; ++j) {
    const double curvature = x_[j];
    weights_[j] = std::sqrt(curvature > 0 ? curvature : typical);
    shifts_[j] = curvature > 0 ? shift_share * curvature : flat_shift_share * typical;
    cholesky_.column(j)[0] += shifts_[j];
  }
  return cholesky_.factor(*should_stop_) < 0;
}

void DualMethod::load_rows() {
  const Index n = variables();
  activities_ = Vector(model_->rows());
  members_.clear();
  basis_.clear(n);
  weights_.resize(n + activities_.size());
  violations_.resize(weights_.size());
  wanted_.reserve(weights_.size());
  for (Index j = 0; j < n; ++j) direction_[j] = 1 / (weights_[j] * weights_[j]);
  for_square_products(model_->a, direction_, [&](Index i, double sum) {
    weights_[n + i] = sum > 0 ? 1 / std::sqrt(sum) : 0;
  });
}

/// Leaves the remainder in `direction_`, and returns its squared norm.
double DualMethod::split_normal(Index index) {
  // A whole solve of a small model is over before anyone could be waiting for it.
  if (variables() > DenseCholesky::small_size && (*should_stop_)()) throw Stopped();
  direction_.fill(0);
  add_normal(index, 1, direction_.local());
  cholesky_.forward(direction_.local());
  return basis_.split(direction_.local(), coefficients_);
}

/// Unless it depends on the others.
void DualMethod::admit(Member member) {
  const double squares = split_normal(member.index);
  if (squares == 0) return;
  basis_.append(direction_.local(), squares, coefficients_);
  members_.push_back(member);
  is_settled_[member.index] = 1;
}

void DualMethod::dismiss(Index place) {
  is_settled_[members_[place].index] = 0;
  if (members_[place].index >= variables()) row_room_ = 0;
  members_.erase(members_.begin() + place);
  basis_.remove(place);
  --steps_left_;
}

/// The others take over the part of its force that lies in their span. x is left for settle().
void DualMethod::release(Index place) {
  const double multiplier = members_[place].multiplier;
  basis_.express(place, rates_);
  for (Index k = 0; k < basis_.size(); ++k) members_[k].multiplier += multiplier * rates_[k];
  dismiss(place);
}

/// Makes the equalities and the start's active bounds the members, and keeps those that are.
void DualMethod::follow(const Point& start, double least_share) {
  wanted_.clear();
  const auto force = [&](const Member& one) {
    return weights_[one.index] > 0 ? std::abs(one.multiplier) / weights_[one.index] : 0;
  };
  double largest = 0;
  for (Index first = 0; const Block block : both_blocks) {
    const std::span multipliers = (block == &KktVector::x ? start.z : start.y).local();
    const double* const lowers = data_of(model_->lower.*block);
    const double* const uppers = data_of(model_->upper.*block);
    for (Index k = 0; k < std::ssize(multipliers); ++k) {
      const bool is_equality = lowers[k] == uppers[k];
      if (!is_equality && multipliers[k] == 0) continue;
      wanted_.push_back(
          {first + k, is_equality ? 0 : std::copysign(1, multipliers[k]), multipliers[k]});
      largest = std::max(largest, force(wanted_.back()));
    }
    first += static_cast<Index>(multipliers.size());
  }
  std::erase_if(wanted_, [&](const Member& one) {
    return one.side != 0 && !(force(one) > least_share * largest && std::isfinite(bound(one)));
  });
  is_settled_.assign(weights_.size(), 0);
  const auto find_wanted = [&](const Member& member) {
    const auto found = std::ranges::lower_bound(wanted_, member.index, {}, &Member::index);
    return found != wanted_.end() && found->index == member.index ? &*found : nullptr;
  };
  // Letting one go costs about as much as taking one in.
  if (2 * std::ranges::count(members_, nullptr, find_wanted) >= basis_.size()) {
    members_.clear();
    basis_.clear(variables());
  }
  for (Index place = basis_.size() - 1; place >= 0; --place) {
    const Index index = members_[place].index;
    const Member* const found = find_wanted(members_[place]);
    if (found == nullptr) {
      dismiss(place);
      continue;
    }
    members_[place] = {index, found->side};
    is_settled_[index] = 1;
  }
  for (const bool equalities : {true, false}) {
    for (const Member& one : wanted_) {
      if (is_settled_[one.index] == 0 && (one.side == 0) == equalities)
        admit({one.index, one.side});
    }
  }
}

/// Moves to the minimum on the members' bounds, by a Newton step from the true residuals.
void DualMethod::settle() {
  const std::span<double> step = direction_.local();
  multiply(model_->q, model_->q, x_, direction_);
  for (Index j = 0; j < variables(); ++j) {
    step[j] += model_->c[j] + shifts_[j] * (x_[j] - centre_[j]);
  }
  for (Index k = 0; k < basis_.size(); ++k) {
    add_normal(members_[k].index, -members_[k].multiplier, step);
    coefficients_[k] = bound(members_[k]) - value(members_[k].index);
  }
  cholesky_.forward(step);
  basis_.solve_transposed(coefficients_);
  basis_.add_projection(step, coefficients_);
  basis_.add_combination(-1, coefficients_, step);
  cholesky_.backward(step);
  x_.add(-1, direction_);
  basis_.solve(coefficients_);
  for (Index k = 0; k < basis_.size(); ++k) members_[k].multiplier += coefficients_[k];
}

/// By the inequality of Cauchy and Schwarz.
bool DualMethod::keeps_within_rows() const {
  if (!(row_room_ > 0)) return false;
  double squares = 0;
  for (Index j = 0; j < variables(); ++j)
    squares += std::pow((x_[j] - looked_from_[j]) * weights_[j], 2);
  return squares < row_room_ * row_room_;
}

std::optional<DualMethod::Member> DualMethod::most_violated() {
  for (Index j = 0; j < variables(); ++j) reach_ = std::max(reach_, std::abs(x_[j]) * weights_[j]);
  double worst = negligible_share * reach_;
  std::optional<Member> found;
  const auto look = [&](Block block, const Vector& values, Index first) {
    const auto [place, violation] =
        find_worst({data_of(values), data_of(model_->lower.*block), data_of(model_->upper.*block),
                    &weights_[first], &is_settled_[first], &violations_[first]},
                   values.size());
    if (!(violation > worst)) return violation;
    worst = violation;
    found = {first + place, values[place] < (model_->lower.*block)[place] ? 1.0 : -1.0};
    return violation;
  };
  if (has_bounded_variables_) look(&KktVector::x, x_, 0);
  const bool are_dear = has_dear_rows(*model_);
  if (activities_.size() == 0 || (are_dear && (found || keeps_within_rows()))) return found;
  if (are_dear) {
    steps_left_ -= row_steps_;
    looked_from_ = x_;
  }
  multiply(model_->a, model_->a_transposed, x_, activities_);
  row_room_ = -look(&KktVector::y, activities_, variables());
  return found;
}

/// Raises its multiplier until its bound is met. Members whose own reach zero on the way leave.
void DualMethod::bring_in(Member member) {
  is_settled_[member.index] = 1;
  for (--steps_left_;;) {
    const double squares = split_normal(member.index);
    std::copy_n(coefficients_.begin(), basis_.size(), rates_.begin());
    basis_.solve(rates_);
    const double gap = member.side * (bound(member) - value(member.index));
    double length = squares > 0 ? std::max(0.0, gap) / squares : infinity;
    Index blocking = -1;
    for (Index k = 0; k < basis_.size(); ++k) {
      const double rate = members_[k].side * member.side * rates_[k];
      const double room = std::max(0.0, members_[k].side * members_[k].multiplier);
      const double noise = least_rate * weights_[members_[k].index] / weights_[member.index];
      if (!(rate > noise && room < length * rate)) continue;
      length = room / rate;
      blocking = k;
    }
    // It contradicts the members. That may be rounding, which the check of the point will tell.
    if (!std::isfinite(length)) return;
    const double change = member.side * length;
    for (Index k = 0; k < basis_.size(); ++k) members_[k].multiplier -= change * rates_[k];
    member.multiplier += change;
    if (blocking < 0) basis_.append(direction_.local(), squares, coefficients_);
    if (squares > 0) {
      cholesky_.backward(direction_.local());
      x_.add(change, direction_);
    }
    if (blocking < 0) break;
    dismiss(blocking);
  }
  if (lower(member.index) == upper(member.index)) member.side = 0;
  members_.push_back(member);
}

void DualMethod::run_round() {
  centre_ = x_;
  reach_ = 0;
  std::ranges::fill(is_settled_, 0);
  for (const Member& member : members_) is_settled_[member.index] = 1;
  const auto firmness = [&](const Member& one) {
    return one.side * one.multiplier / weights_[one.index];
  };
  for (bool has_released = true; std::exchange(has_released, false);) {
    settle();
    for (; !members_.empty(); has_released = true) {
      const auto weakest = std::ranges::min_element(members_, {}, firmness);
      if (!(firmness(*weakest) < 0)) break;
      release(static_cast<Index>(weakest - members_.begin()));
    }
  }
  while (steps_left_ >= 0) {
    const std::optional<Member> member = most_violated();
    if (!member) break;
    bring_in(*member);
  }
}

Point DualMethod::result() const {
  Point point(*model_);
  for (Index j = 0; j < variables(); ++j) point.x[j] = std::clamp(x_[j], lower(j), upper(j));
  for (const Member& member : members_) {
    const double multiplier = member.side * member.multiplier < 0 ? 0 : member.multiplier;
    if (member.index >= variables()) {
      point.y[member.index - variables()] = multiplier;
    } else {
      point.x[member.index] = bound(member);
      point.z[member.index] = multiplier;
    }
  }
  return point;
}

double DualMethod::proximal_force() const {
  double largest = 0;
  for (Index j = 0; j < variables(); ++j)
    largest = std::max(largest, std::abs(shifts_[j] * (x_[j] - centre_[j])) / weights_[j]);
  return largest;
}

bool DualMethod::begin(const Model& model, const std::function<bool()>& should_stop) {
  model_ = &model;
  should_stop_ = &should_stop;
  // Unless this solve succeeds, its factors may have suffered.
  has_factored_ = !std::exchange(is_factored_, false);
  if (has_factored_ && !factor()) return false;
  if (!std::exchange(has_rows_, true)) load_rows();
  return true;
}

bool DualMethod::hold(const Model& model, const Point& sides,
                      const std::function<bool()>& should_stop) {
  if (!begin(model, should_stop)) return false;
  follow(sides, 0);
  is_factored_ = true;
  return members_.size() == wanted_.size();
}

/// For ξ without structure, ξᵀ(Q + E)⁻¹ξ is at least 1 / E times the square of ξ's part in a null
/// vector.
bool DualMethod::is_definite() {
  for (Index j = 0; j < variables(); ++j) direction_[j] = probe_entry(j) * std::sqrt(shifts_[j]);
  cholesky_.forward(direction_.local());
  constexpr double most_curvature_share = 1e-6;
  return dot_of(data_of(direction_), data_of(direction_), variables()) < most_curvature_share;
}

std::optional<Point> DualMethod::solve_on_members(const Model& model, double aim, int& solves) {
  model_ = &model;
  double size = 0;
  for (Index j = 0; j < variables(); ++j) size = std::max(size, std::abs(model.c[j]) / weights_[j]);
  for (Member& member : members_) {
    member.multiplier = 0;
    size = std::max(size, std::abs(bound(member)) * weights_[member.index]);
  }
  x_.fill(0);
  for (double earlier = size;;) {
    centre_ = x_;
    settle();
    ++solves;
    const double proximal = proximal_force();
    if (proximal <= aim * size) break;
    if (!(proximal <= fast_reduction * std::exchange(earlier, proximal))) return std::nullopt;
  }
  Point point(model);
  point.x = x_;
  for (const Member& member : members_) {
    const bool is_row = member.index >= variables();
    (is_row ? point.y[member.index - variables()] : point.z[member.index]) = member.multiplier;
    if (!is_row) point.x[member.index] = bound(member);
  }
  return point;
}

std::optional<Point> DualMethod::solve(const Model& model, const std::optional<Point>& start,
                                       int steps, const std::function<bool()>& should_stop) {
  if (!begin(model, should_stop)) return std::nullopt;
  if (start) {
    follow(*start, active_share);
    x_ = start->x;
  } else {
    members_.clear();
    basis_.clear(variables());
    follow(Point(model), 0);
    x_.fill(0);
  }
  const auto is_finite = [](double bound) { return std::isfinite(bound); };
  has_bounded_variables_ = std::ranges::any_of(model.lower.x.local(), is_finite) ||
                           std::ranges::any_of(model.upper.x.local(), is_finite);
  steps_left_ = steps;
  row_room_ = 0;
  row_steps_ = steps < most_steps(model) ? rows_work(model) / step_work(model) : 0;
  double earlier = 0;
  for (int round = 0; round < most_proximal_rounds && steps_left_ >= 0; ++round) {
    run_round();
    const double proximal = proximal_force();
    double gradient = 0;
    for (Index j = 0; j < variables(); ++j) {
      gradient =
          std::max({gradient, std::abs(x_[j]) * weights_[j], std::abs(model.c[j]) / weights_[j]});
    }
    // Rounds that gain little are held back by E, and leave far more error than their last move.
    const bool has_converged = proximal <= fast_reduction * std::exchange(earlier, proximal) ||
                               proximal <= sum_rounding * gradient;
    is_factored_ = steps_left_ >= 0 && proximal <= negligible_share * gradient && has_converged;
    if (is_factored_) return result();
  }
  return std::nullopt;
}

}  // namespace reschur
