#pragma once

#include <memory>

#include "backends/triangular.hpp"
#include "ordering/ordering.hpp"
#include "supernodal/panels.hpp"

namespace reschur {

/// An LDLᵀ factorisation without pivoting, for one pattern and order.
class NumericFactor {
 public:
  virtual ~NumericFactor() = default;
  /// Returns the first row whose pivot was repaired, or −1.
  virtual Index factor(const SymmetricMatrix& matrix) = 0;
  virtual Index negative_pivots() const = 0;
  virtual TriangularSolver& solver() = 0;
  /// The pattern and values of a supernodal factor in double precision; otherwise null.
  virtual std::pair<const Panels*, const double*> panels() const { return {}; }
};

/// Entry by entry, for very sparse factors.
std::unique_ptr<NumericFactor> make_simplicial_factor(const SymmetricMatrix& matrix,
                                                      const Ordering& ordering);

/// By dense panels of type float or double. In float it factors the shifted matrix that Deflation
/// describes. `resources` must outlive the result.
template <class T>
std::unique_ptr<NumericFactor> make_panel_factor(const SymmetricMatrix& matrix,
                                                 const Ordering& ordering,
                                                 const Resources& resources);

}  // namespace reschur
