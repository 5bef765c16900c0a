#pragma once

// The optimality conditions are the equations K (x, −y) = (z − c, b). The norms of measures.hpp
// divide all their residuals by the largest number in the model, so a large part hides a small one.
// Here each is divided by its own terms, as in Oettli and Prager's backward error, which no change
// of units affects. All functions are collective.

#include <array>
#include <optional>
#include <string>

#include "checks/measures.hpp"
#include "reschur/core/distributed_problem.hpp"

namespace reschur {

/// The largest relative errors of single entries.
struct EntryErrors {
  /// Of a row's violation.
  double row = 0;
  /// Of an entry of Qx + c − Aᵀy − z.
  double column = 0;
  /// Of a relative slack times its relative multiplier.
  double pair = 0;
  /// If some equation's terms are so large that its constant is near their rounding error.
  bool constant_is_lost = false;

  double worst() const { return std::max({row, column, pair}); }
};

class EntryCheck {
 public:
  struct Worst {
    /// Names the row or column, with its error.
    std::string describe(const Names& names) const;

    double error = 0;
    Index index = 0;
    bool is_row = false;
    bool is_pair = false;
  };

  /// The model must outlive this.
  explicit EntryCheck(const Model& model);

  /// An equation without a constant is measured against a floor, which takes a dozen products to
  /// find. Without it, no error comes out smaller.
  void use_floors(bool wanted) { wants_floors_ = wanted; }
  /// For a point whose x is within its bounds.
  EntryErrors measure(const Point& point, const Products& products);
  /// Of the latest point measured.
  const Sizes& sizes() const;
  /// That point's products, changed so that the residuals which are only rounding vanish.
  Products without_rounding(const Point& point, Products products) const;
  /// That point's worst row or column, by its global index.
  Worst worst() const;

  /// A point's sizes, without its errors.
  const Sizes& sizes_at(const Point& point);
  /// The largest violation of a row beside its own bound, however large its terms are.
  double row_violation(const Vector& ax) const;

 private:
  /// Returns this rank's EntryErrors::constant_is_lost.
  bool find_sizes(const Point& point);
  const KktVector& floors() const;
  const Vector& unknowns(Block block) const;

  const Model& model_;
  /// The constant of each equation: |c_j|, or the row's smallest bound that is not zero.
  KktVector constants_;
  /// Found when they are first needed.
  mutable std::optional<KktVector> floors_;
  bool wants_floors_ = true;
  /// Those of each block's unknowns are finished when they are first needed.
  mutable Sizes sizes_;
  mutable std::array<bool, 2> is_limited_{};
  /// As sum_terms() gives them.
  KktVector terms_;
  /// On this rank.
  Worst worst_;
};

}  // namespace reschur
