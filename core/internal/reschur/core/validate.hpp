#pragma once

#include "reschur/core/dense_symmetric.hpp"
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
/// The parts of that: for all but the matrices, and for one of them.
void validate_sizes(const Problem& problem);
void validate_arrays(std::string_view name, CompressedView matrix, Index rows, Index columns);

/// Refuses entries that are not finite, a Q that is not symmetric but for rounding, and infinite
/// bounds that are not absent ones. Collective, as are its parts below.
void validate_values(const DistributedProblem& problem);
void validate_hessian(const SparseMatrix& q, const Names& names);
void validate_rows(const SparseMatrix& a, const Names& names);
void validate_vectors(const DistributedProblem& problem);

/// Q whole, sorted and without zeros, for a problem of valid shape.
CompressedMatrix whole_hessian(const Problem& problem);

/// Spreads the root's problem evenly over the ranks, after checking its shape. The problem must
/// outlive the result, whose names refer to it. Collective.
DistributedProblem distribute(const Problem& problem, const Communicator& communicator);

}  // namespace reschur
