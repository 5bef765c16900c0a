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
  /// With these in place of the problem's matrices. If `will_compare`, a matrix that comes again is
  /// copied, which makes later comparisons quicker.
  const DistributedProblem& convert(const Problem& problem, Given q, Given a, bool will_compare);
  /// The latest result. Its vectors may be written.
  DistributedProblem& latest() { return problem_; }

 private:
  /// What a matrix was made from.
  struct Source {
    bool is_converted = false;
    bool has_changed = false;
    std::optional<CompressedMatrix> arrays;
  };

  DistributedProblem problem_;
  Source q_;
  Source a_;
  Symmetry symmetry_ = Symmetry::whole;
};

}  // namespace reschur
