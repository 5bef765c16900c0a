#pragma once

#include <limits>
#include <string>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"

namespace reschur {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// A bound of this magnitude or more is no bound.
inline constexpr double infinite_bound = 1e20;

enum class Sense { minimize, maximize };

/// How the symmetric matrix Q is given.
enum class Symmetry {
  whole,     ///< Both triangles, which must agree.
  triangle,  ///< The diagonal and one triangle, upper or lower.
};

/// A convex quadratic program in plain arrays:
///     minimise or maximise  ½ xᵀQx + cᵀx + constant
///     subject to            row_lower ≤ Ax ≤ row_upper,  lower ≤ x ≤ upper.
/// There are c.size() variables and row_lower.size() rows. Q and A are stored by columns. Their
/// entries may come in any order within a column, and repeated ones add. A matrix that is left
/// default-constructed is zero.
struct Problem {
  CompressedMatrix q;
  Symmetry q_symmetry = Symmetry::whole;
  std::vector<double> c;
  double constant = 0;
  Sense sense = Sense::minimize;

  CompressedMatrix a;
  std::vector<double> row_lower;
  std::vector<double> row_upper;
  std::vector<double> lower;
  std::vector<double> upper;

  /// Optional; they appear in messages and result files.
  std::string name;
  std::vector<std::string> column_names;
  std::vector<std::string> row_names;

  Index columns() const { return static_cast<Index>(c.size()); }
  Index rows() const { return static_cast<Index>(row_lower.size()); }
};

}  // namespace reschur
