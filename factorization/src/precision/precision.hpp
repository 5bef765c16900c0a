#pragma once

#include <optional>
#include <string>

#include "ordering/ordering.hpp"
#include "precision/single_copy.hpp"

namespace reschur {

/// How much of the work on a definite supernodal factor is done in single precision. It only ever
/// rises: a level that has failed is not tried again.
class Precision {
 public:
  /// `can_factor` says if the back end can factor in single precision, and not only solve.
  static Option option(bool can_factor);
  Precision(const Options& options, bool can_factor)
      : choice_(options.text("precision")), can_factor_(can_factor) {}

  void choose(const SymmetricMatrix& matrix, const Ordering& ordering);
  bool factors_in_single() const { return level_ == single; }
  FactorCost cost(const Ordering& ordering, int threads) const;
  /// The most directions that it pays to repair in a single-precision factor.
  Index max_deflation() const { return max_deflation_; }
  /// False if it was double already.
  bool raise();

  /// Rounds a new factor into `copy` if solves are in single precision and that is accurate enough.
  /// Otherwise empties it.
  void refresh_copy(std::optional<SingleCopy>& copy, const Panels& panels, const double* values,
                    const SymmetricMatrix& matrix, int threads);

 private:
  enum Level { single, mixed, full };

  std::string choice_;
  bool can_factor_;
  Level level_ = full;
  Index max_deflation_ = 0;
};

}  // namespace reschur
