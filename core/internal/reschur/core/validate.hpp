#pragma once

#include "reschur/core/distributed_problem.hpp"

namespace reschur {

/// Uses the problem's names where it has them. The problem must outlive the result.
Names names_of(const Problem& problem);

/// Refuses arrays of the wrong size and indices out of range.
void validate_shape(const Problem& problem);

/// Refuses entries that are not finite, and a Q that is not symmetric. Collective.
void validate_matrices(const SparseMatrix& q, const SparseMatrix& a, const Names& names);

/// Also refuses NaN in the vectors, and infinities that are not absent bounds. Collective.
void validate_values(const DistributedProblem& problem);

/// Q whole, sorted and without zeros, for a problem of valid shape.
CompressedMatrix whole_hessian(const Problem& problem);

/// Spreads the root's problem evenly over the ranks, after checking its shape. The problem must
/// outlive the result, whose names refer to it. Collective.
DistributedProblem distribute(const Problem& problem, const Communicator& communicator);

}  // namespace reschur
