#pragma once

#include "arrays.hpp"

namespace reschur {

/// Adds the class BatchSolver, and the function that finds a gradient in a sparse matrix.
void add_batches(nb::module_& module);

}  // namespace reschur
