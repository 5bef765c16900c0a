#pragma once

#include "reschur/core/compressed_matrix.hpp"

namespace reschur {

/// The graph of [Q Aᵀ; A 0], whose nodes are the variables and then the rows. Either part may be
/// absent.
struct KktGraph {
  const CompressedMatrix* q = nullptr;
  const CompressedMatrix* a = nullptr;
  const CompressedMatrix* a_transposed = nullptr;
  /// Which nodes are left in the matrix to factor. The others only join their neighbours.
  bool keeps_variables = true;
  bool keeps_rows = true;
};

/// A rough guess at the flops of factoring that matrix, from the separators that a breadth-first
/// search finds. It costs a few products, where an ordering costs a hundred.
double guess_factor_flops(const KktGraph& graph);

}  // namespace reschur
