#pragma once

#include "multigrid/block_rows.hpp"

namespace reschur::multigrid {

/// One step of smoothed aggregation (Vaněk, Mandel and Brezina, 1996). B is 1, 2 or 3.
template <int B>
struct Coarsening {
  /// Sets `coarse`, but for its inverses. False if no coarser level would help.
  bool build(const NodeMatrix<B>& fine, NodeMatrix<B>& coarse);

  BlockRows<B> prolongation;
  BlockRows<B> restriction;
  /// The fine matrix times the prolongation.
  BlockRows<B> image;
};

}  // namespace reschur::multigrid
