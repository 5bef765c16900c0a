#pragma once

// What the steps of the DualMethod cost.
// Work is counted in entries of a dense product with a vector; the factors are empirical.

#include "model.hpp"

namespace reschur {

inline constexpr double per_sparse_entry = 4;

/// Without a look at the rows.
inline double step_work(const Model& model) {
  constexpr double calls = 3000;
  constexpr double products = 3;
  const double n = model.variables().size();
  return calls + products * n * n + per_sparse_entry * n;
}

inline double rows_work(const Model& model) {
  const double rows = model.rows().size(), entries = model.a.global_entries();
  return (entries == rows * model.variables().size() ? 1 : per_sparse_entry) * entries +
         per_sparse_entry * rows;
}

/// They are then looked at only once every variable is within its bounds, and count as steps.
inline bool has_dear_rows(const Model& model) { return rows_work(model) > step_work(model); }

}  // namespace reschur
