#pragma once

#include "reschur/core/distributed_problem.hpp"

namespace reschur {

/// The relative error that Q may have: that of a long sum in single precision, or of six digits.
inline constexpr double data_rounding = 4e-6;

/// Whether two mirrored entries of Q count as equal, given the diagonal entries of their rows.
bool agree_but_for_rounding(double entry, double mirrored, double diagonal, double other_diagonal);

/// Uses the problem's names where it has them. The problem must outlive the result.
Names names_of(const Problem& problem);

/// Refuses arrays of the wrong size and indices out of range.
void validate_shape(const Problem& problem);

/// Refuses entries that are not finite, and a Q that is not symmetric but for rounding. Collective.
void validate_matrices(const SparseMatrix& q, const SparseMatrix& a, const Names& names);

/// Also refuses NaN in the vectors, and infinities that are not absent bounds. Collective.
void validate_values(const DistributedProblem& problem);
/// The part of that which is not validate_matrices().
void validate_vectors(const DistributedProblem& problem);

/// Q whole, sorted and without zeros, for a problem of valid shape.
CompressedMatrix whole_hessian(const Problem& problem);

/// Spreads the root's problem evenly over the ranks, after checking its shape. The problem must
/// outlive the result, whose names refer to it. Collective.
DistributedProblem distribute(const Problem& problem, const Communicator& communicator);

}  // namespace reschur
