#pragma once

#include <optional>

#include "arrays.hpp"
#include "reschur/core/distributed_problem.hpp"

namespace reschur {

/// Turns a reschur.Problem, whose fields have been checked, into the solver's. Matrices that are
/// the same as the last time are not converted again.
class ProblemReader {
 public:
  /// Valid until the next call. Throws Error for arrays of the wrong shapes.
  const DistributedProblem& read(const py::handle& given);

 private:
  /// The vectors and the names.
  Problem named_;
  DistributedProblem problem_;
  bool has_matrices_ = false;
};

/// If its fields are as its constructor leaves them, and need no conversion.
bool is_plain(const py::handle& given);
/// If no check would refuse its costs or bounds.
bool has_sound_vectors(const py::handle& given);

/// The fields of a reschur.Problem, and the reader's warnings.
py::tuple read_problem(const std::string& path, bool relax_integrality);

/// For a reschur.Problem whose fields have been checked.
Problem copy_problem(const py::handle& given);
/// For such a one. Returns the warnings.
std::vector<std::string> write_problem(const py::handle& given, const std::string& path);

}  // namespace reschur
