#pragma once

#include <functional>
#include <string>

#include "reschur/core/problem.hpp"
#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// Names variables and rows in messages, by their global indices. It must not communicate.
struct Names {
  std::function<std::string(Index)> column = [](Index j) {
    return "variable " + std::to_string(j);
  };
  std::function<std::string(Index)> row = [](Index i) { return "row " + std::to_string(i); };
};

/// A Problem spread over ranks, with Q given whole. Q, c, lower and upper have the layout of A's
/// columns; row_lower and row_upper that of its rows.
struct DistributedProblem {
  SparseMatrix q;
  Vector c;
  double constant = 0;
  Sense sense = Sense::minimize;
  SparseMatrix a;
  Vector row_lower;
  Vector row_upper;
  Vector lower;
  Vector upper;
  Names names;
};

}  // namespace reschur
