#pragma once

#include "reschur/factorization/factorization.hpp"

namespace reschur {

/// The sum of all ranks' pieces on the root; empty elsewhere. `places` gets where each of
/// their entries has gone, in the ranks' order. Collective.
SymmetricMatrix gather_matrix(const SymmetricMatrix& matrix, std::vector<Index>* places = nullptr);

}  // namespace reschur
