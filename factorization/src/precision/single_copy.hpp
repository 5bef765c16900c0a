#pragma once

#include "reschur/core/large_array.hpp"
#include "supernodal/panel_solver.hpp"

namespace reschur {

/// A definite factor rounded to single precision, which halves the memory traffic of a solve.
class SingleCopy {
 public:
  /// `source` must outlive this.
  SingleCopy(const Panels& source, int threads);

  /// Rounds the factor of `matrix`. False if that loses too much.
  bool load(const double* values, const SymmetricMatrix& matrix);
  TriangularSolver& solver() { return *solver_; }

 private:
  const Panels& source_;
  Panels packed_;
  int threads_;
  LargeArray<float> values_;
  std::unique_ptr<TriangularSolver> solver_;
};

}  // namespace reschur
