#pragma once

#include <algorithm>
#include <cmath>

namespace reschur {

/// The thresholds of the statuses. They follow from the tolerance and from the model's entries
/// alone, so that no preconditioner changes what a status means.
struct TerminationCriteria {
  /// `optimal` needs the residuals and the gap within this, in norm.
  double tolerance;
  /// Of Q and A.
  double entries = 0;

  /// It also needs each row and column, beside its own terms, and the objective within this. The
  /// worst of many relative errors is well above their norm, and holding it to one tolerance would
  /// cost an iteration in most runs.
  double allowed_error() const { return 50 * tolerance; }
  double allowed_entry_error() const { return std::max(allowed_error(), least_entry_error); }
  /// Where a slack and its multiplier both tend to zero, their product falls only linearly.
  double allowed_pair_error() const {
    return std::max(allowed_entry_error(), std::sqrt(tolerance));
  }
  /// Terms that cancel leave rounding errors of about this size, so no entry is held to less.
  static constexpr double least_entry_error = 1e-10;
  /// An entry with this many times the error of the norms shows that they miss part of the model.
  /// Pairs are then held like rows. Among 50000 pairs with weights from 1 to 50000, it is about
  /// 1e5.
  static constexpr double misleading_ratio = 5e5;
  /// A residual that is only the rounding of its terms counts as zero, since no point could do
  /// better. Past this, in norm or in the objective, too few digits of the data are left for a
  /// claim.
  static constexpr double most_rounding = 1e-3;
  /// One more Newton step may move a variable with curvature by this share of its size. The other
  /// variables' values need not be unique.
  double allowed_step() const { return 100 * std::sqrt(std::max(tolerance, default_tolerance)); }
  static constexpr double default_tolerance = 1e-8;

  // From an optimal point, the iteration goes on for a while towards high accuracy.

  /// An iteration on a large model takes over 10 ms, so its first optimal point will do. One on a
  /// small model takes about 0.1 ms, so that aims at tight entries.
  bool is_large() const { return entries > 2e5; }
  bool is_small() const { return entries <= small_entries; }
  static constexpr double small_entries = 2000;
  /// A degenerate pair's product falls by about 4 in each, so these gain it three to four digits.
  static constexpr int extra_iterations = 6;
  /// In the objective, and in the violation of each bound beside that bound alone. Lower aims cost
  /// iterations, and higher ones digits.
  double aimed_objective_error() const { return 5 * tolerance; }
  double aimed_violation() const { return 100 * tolerance; }
  /// Tight entries can stand in for the norms, though conditioning costs them a digit or two.
  double aimed_entry_error(bool is_tight) const {
    return std::max(is_tight ? 0.1 * tolerance : allowed_error(), least_entry_error);
  }
  /// Where both of a pair vanish, x is off by the root of their product. This leaves five digits.
  double tight_pair_error() const { return 0.01 * aimed_entry_error(true); }
  /// So a step of a few times that root is usual. A longer one shows an error that the residuals
  /// hide.
  double aimed_step(double pair_error) const {
    return std::max(1e3 * std::max(tolerance, default_tolerance),
                    std::min(3 * std::sqrt(pair_error), 0.3 * allowed_step()));
  }

  // Certificates.

  /// A point this near to feasible ends the search for a proof that none is. At the default that is
  /// 1e-13, near rounding level, so that a slight infeasibility still shows.
  double feasibility_tolerance() const { return 1e-5 * tolerance; }
  /// For each residual against its own terms, and for the largest against the certificate's value.
  /// The first makes it exact for data that differ in the eighth digit, as the default tolerance
  /// does for an optimum. By the second, any feasible point would have a 1-norm above 1e7.
  static constexpr double certificate_entry_error = 1e-8;
  static constexpr double certificate_value_error = 1e-7;
  /// Along a ray, dᵀQd is below this share of |d|ᵀ|Q||d|: a few roundings. Any more bounds the
  /// objective. An error in the direction counts here only by its square.
  static constexpr double ray_curvature = 1e-15;
  /// The fall in cost along a ray must be ten times the share of its terms by which the ray misses
  /// its equations, since such a change of the costs could explain that much. It must also be one
  /// of these shares: the first for those met on the way, and the second for the auxiliary problem.
  static constexpr double ray_error_factor = 10;
  static constexpr double clear_ray_margin = ray_error_factor * certificate_entry_error;
  static constexpr double least_ray_margin = 1e-11;
  /// The same for a Farkas certificate. The first is for those met on the way, which must not
  /// pre-empt a point that is feasible within the default tolerance. The second is for the
  /// auxiliary problem, and only has to clear the rounding error of the sum.
  static constexpr double clear_farkas_margin = 1e-8;
  static constexpr double least_farkas_margin = 1e-13;
};

}  // namespace reschur
