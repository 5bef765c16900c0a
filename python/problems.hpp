#pragma once

#include "arrays.hpp"
#include "reschur/core/convert.hpp"

namespace reschur {

/// Turns a reschur.Problem, whose fields have been checked, into the solver's. Matrices that are
/// the same as the last time are not converted again.
class ProblemReader {
 public:
  /// What the caller knows.
  struct Hints {
    bool has_same_q = false;
    bool has_same_a = false;
    /// If nobody else can write to the arrays, so that they need not be compared next time.
    bool is_private = false;
  };
  /// Valid until the next call. Throws Error for arrays of the wrong shapes.
  const DistributedProblem& read(nb::handle given, Hints hints);
  /// For Q and for A of the problem that has just been read: None, or a matrix that can stand in
  /// for a copy, as to_columns() makes the same arrays of it. None also where the hints skipped it.
  nb::tuple stand_ins(nb::handle given, Hints hints);
  const DistributedProblem& latest() { return converter_.latest(); }
  /// Writes new vectors, by their names, into the latest problem and into `given`, which it was
  /// read from. False, with nothing done, unless all are sound and need no conversion.
  bool write_vectors(nb::handle given, const nb::dict& changes);

 private:
  /// The vectors and the names.
  Problem named_;
  Converter converter_;
};

/// SciPy's data, indices and indptr.
nb::tuple to_columns(const SparseMatrix& lines);

/// If its fields are as its constructor leaves them, and need no conversion.
bool is_plain(nb::handle given);
/// If no check would refuse its costs or bounds.
bool has_sound_vectors(nb::handle given);

/// The fields of a reschur.Problem, and the reader's warnings.
nb::tuple read_problem(const std::string& path, bool relax_integrality);

/// For a reschur.Problem whose fields have been checked.
Problem copy_problem(nb::handle given);
/// For such a one. Returns the warnings.
std::vector<std::string> write_problem(nb::handle given, const std::string& path);

}  // namespace reschur
