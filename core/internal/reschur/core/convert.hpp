#pragma once

// From a Problem's arrays to a DistributedProblem on one rank. It throws Error as validate_shape()
// does.

#include <optional>

#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/distributed_problem.hpp"

namespace reschur {

/// Converts one problem after another, and each matrix only if it has changed.
class Converter {
 public:
  /// A matrix by columns. Without arrays, it is known to be as in the last call.
  using Given = std::optional<CompressedView>;

  /// The result lasts until the next call, and its names for as long as the problem does.
  const DistributedProblem& convert(const Problem& problem) {
    return convert(problem, view_of(problem.q), view_of(problem.a), true);
  }
  /// With these in place of the problem's matrices. If `will_compare`, it keeps what it needs to
  /// know them again.
  const DistributedProblem& convert(const Problem& problem, Given q, Given a, bool will_compare);
  /// For the arrays of the latest call: a matrix whose rows are just those, if the result has one.
  /// It has none if they are out of order, or hold zeros, repeats or a triangle.
  const std::optional<SparseMatrix>& exact_q(CompressedView q) { return find_exact(q_, q); }
  const std::optional<SparseMatrix>& exact_a(CompressedView a) { return find_exact(a_, a); }
  /// The latest result. Its vectors may be written.
  DistributedProblem& latest() { return problem_; }

 private:
  /// What a matrix was made from.
  struct Source {
    bool is_converted = false;
    /// As exact_q() gives it, once that has been asked; and else perhaps a copy.
    std::optional<SparseMatrix> exact;
    std::optional<CompressedMatrix> arrays;
  };
  const std::optional<SparseMatrix>& find_exact(Source& source, CompressedView given);
  bool is_known(Source& source, CompressedView given);
  void follow(Source& source, const Given& given, bool will_compare);

  DistributedProblem problem_;
  Source q_;
  Source a_;
  Symmetry symmetry_ = Symmetry::whole;
};

}  // namespace reschur
