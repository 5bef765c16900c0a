#pragma once

#include <string>
#include <vector>

#include "reschur/ipm/result.hpp"

namespace reschur {

/// Why a model has no optimum.
struct Conflict {
  enum class Kind { row, column };
  enum class Side { lower, upper };
  /// One side of a row, or one bound of a variable.
  struct Item {
    Kind kind = Kind::row;
    Index index = 0;
    Side side = Side::lower;
    /// The problem's, or empty if it has none.
    std::string name;
  };

  /// With primal_infeasible, the items cannot all hold. With dual_infeasible, they are the bounds
  /// that the variables of a ray lack. With any other, there are none.
  Status status = Status::numerical_failure;
  /// The rows and then the columns, each in their order.
  std::vector<Item> items;
  /// If the others can hold without any one of them. False for a ray, and if the search was cut
  /// short by the time limit, the observer or rounding errors.
  bool irreducible = false;
};

}  // namespace reschur
