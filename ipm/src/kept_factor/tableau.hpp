#pragma once

#include <span>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"
#include "reschur/core/large_array.hpp"

namespace reschur {

/// Solves a QP for the few bounds that may change sides, while all others stay as they are.
///
/// K is for a *base* guess at the active set. There, each bound has an input: its value if it is
/// active, and else its multiplier. The other of the two is its output. Outputs follow from inputs
/// by a small dense matrix, the capacitance matrix of a correction for those bounds, whose columns
/// cost one solve each and hold for as long as K does.
///
/// From an optimum for other data, pivoting follows the straight line to the present ones, and lets
/// one bound change sides at each kink, as in Best's parametric method (1996). A tiny diagonal
/// makes every pivot possible, so degenerate vertices and linear programs need no case of their
/// own.
class Tableau {
 public:
  struct Entry {
    /// With n variables, n + i stands for row i.
    Index index;
    bool is_base_active;
    /// 1 at the lower bound, −1 at the upper, and else 0.
    double side;
    double lower;
    double upper;
    /// They meet the bounds and the signs, and one is at its limit.
    double value;
    double multiplier;
    /// What the output must change by, for the present inputs.
    double error = 0;

    double& input() { return is_base_active ? value : multiplier; }
    double& output() { return is_base_active ? multiplier : value; }
    bool is_flipped() const { return is_base_active != (side != 0); }
  };
  struct Sizes {
    double value;
    double multiplier;
  };

  /// Sets memory aside for so many entries.
  void reserve(Index capacity);
  Index capacity() const { return capacity_; }
  Index size() const { return static_cast<Index>(entries_.size()); }
  Index flipped() const { return static_cast<Index>(flipped_.size()); }
  std::span<Entry> entries() { return entries_; }
  /// `unit` is the multipliers' size over the values'.
  void clear(double unit);

  /// Returns room for what a unit of its input adds to each output, its own being the last.
  std::span<double> begin_entry();
  void end_entry(const Entry& entry);

  /// Removes the errors, and returns the pivots; or −1 if that takes more flops than given. Bounds
  /// and signs may be missed by the `threshold` share of their sizes. It stops short where an entry
  /// would move by far more than its size, as some bound outside the tableau must then be in the
  /// way.
  int solve(Sizes sizes, double threshold, double& flops);

 private:
  double* column(Index k) const { return matrix_.get() + static_cast<std::size_t>(k) * stride_; }
  double* inverse(Index k) const { return inverse_.get() + static_cast<std::size_t>(k) * stride_; }
  static double sign(const Entry& entry) { return entry.is_base_active ? -1 : 1; }

  void widen();
  void follow_sides(double& flops);
  void add_flipped(Index k);
  void remove_flipped(Index place);
  /// result = H v, for the inverse H of the flipped entries' block.
  void apply_inverse(const double* v, double* result) const;
  void invert();
  void find_direction(double& flops);

  Index capacity_ = 0;
  std::size_t stride_ = 0;
  double unit_ = 1;
  std::vector<Entry> entries_;
  /// It is symmetric and quasi-definite, since the outputs of active bounds are negated.
  LargeArray<double> matrix_;
  std::vector<Index> flipped_;
  LargeArray<double> inverse_;
  std::vector<Index> swaps_;
  /// The change in each entry's input if it is flipped, and else in its output.
  std::vector<double> direction_;
  std::vector<double> border_;
  std::vector<double> solved_;
  std::vector<double> scratch_;
};

}  // namespace reschur
