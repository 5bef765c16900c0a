#include "reschur/core/validate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "reschur/core/compressed.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

using Namer = std::function<std::string(Index)>;

void require_size(std::string_view what, std::size_t size, Index expected, std::string_view of) {
  if (size != static_cast<std::size_t>(expected)) {
    throw Error(fmt::format("{} has {} entries, but {} has {}", what, size, of, expected));
  }
}

void require_finite(std::string_view name, const SparseMatrix& matrix, const Namer& row,
                    const Namer& column) {
  const double* const values = matrix.local_rows().values.data();
  if (sum_over(matrix.local_rows().entries(), [values](Index p) { return 0 * values[p]; }) == 0)
    return;
  for_each_entry(matrix.local_rows(), [&](Index i, Index j, double value) {
    if (!std::isfinite(value)) {
      throw Error(fmt::format("the entry of {} for {} and {} is {}", name,
                              row(matrix.rows().first() + i), column(j), value));
    }
  });
}

bool is_triangular(const SparseMatrix& q) {
  bool has_upper = false;
  bool has_lower = false;
  for_each_entry(q.local_rows(), [&, first = q.rows().first()](Index i, Index j, double value) {
    has_upper = has_upper || (value != 0 && j > first + i);
    has_lower = has_lower || (value != 0 && j < first + i);
  });
  return q.rows().communicator().any(has_upper) != q.rows().communicator().any(has_lower);
}

void require_symmetric(const SparseMatrix& q, const Namer& name) {
  if (is_symmetric(q)) return;
  const SparseMatrix mirror = q.transposed();
  const Vector diagonal = q.diagonal();
  const auto other_diagonal = q.fetch(diagonal);
  const CompressedMatrix& rows = q.local_rows();
  const char* const hint =
      is_triangular(q) ? ". It is one triangle T of a matrix; give the whole, T + T' - diag(T)"
                       : "";
  q.rows().communicator().agree([&] {
    for (Index i = 0; i < rows.lines(); ++i) {
      for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
        const Index place = find_entry(mirror.local_rows(), i, rows.indices[p]);
        const double mirrored = place < 0 ? 0 : mirror.local_rows().values[place];
        if (agree_but_for_rounding(rows.values[p], mirrored, diagonal[i],
                                   other_diagonal[q.slots()[p]]))
          continue;
        throw Error(fmt::format(
            "Q is not symmetric: its entry for {} and {} is {}, and the mirrored one is {}{}",
            name(q.rows().first() + i), name(rows.indices[p]), rows.values[p], mirrored, hint));
      }
    }
  });
}

void require_bounds(const Vector& lower, const Vector& upper, const Namer& name) {
  for (Index k = 0; k < lower.size(); ++k) {
    const bool bad_lower = !(lower[k] < infinite_bound);
    if (bad_lower || !(upper[k] > -infinite_bound)) {
      throw Error(fmt::format("the {} bound of {} is {}, which no number can meet",
                              bad_lower ? "lower" : "upper", name(lower.layout().first() + k),
                              bad_lower ? lower[k] : upper[k]));
    }
  }
}

Namer from_list(const std::vector<std::string>& names, const char* noun) {
  return [&names, noun](Index k) {
    return fmt::format("{} {}", noun, k < std::ssize(names) ? quote(names[k]) : std::to_string(k));
  };
}

}  // namespace

bool agree_but_for_rounding(double entry, double mirrored, double diagonal, double other_diagonal) {
  // The rounding error of a product such as FᵀDF is relative to its diagonal, not to the entry.
  const double size = std::sqrt(std::abs(diagonal)) * std::sqrt(std::abs(other_diagonal));
  return std::abs(entry - mirrored) <= data_rounding * std::max(size, std::abs(entry));
}

Names names_of(const Problem& problem) {
  return {from_list(problem.column_names, "variable"), from_list(problem.row_names, "row")};
}

void validate_arrays(std::string_view name, CompressedView matrix, Index rows, Index columns) {
  const auto [starts, indices, values] = matrix;
  if (starts.size() <= 1 && indices.empty() && values.empty()) return;
  if (indices.size() > std::numeric_limits<Index>::max()) {
    throw Error(fmt::format("{} has {} entries, and a rank can hold at most 2147483647", name,
                            indices.size()));
  }
  const auto entries = static_cast<Index>(indices.size());
  if (std::ssize(starts) != columns + 1LL) {
    throw Error(fmt::format("{}.starts has {} entries, but {} variables need {}", name,
                            starts.size(), columns, columns + 1));
  }
  if (starts.front() != 0 || !std::ranges::is_sorted(starts) || starts.back() != entries) {
    throw Error(fmt::format("{0}.starts must rise from 0 to the size of {0}.indices, which is {1}",
                            name, entries));
  }
  if (values.size() != indices.size()) {
    require_size(fmt::format("{}.values", name), values.size(), entries,
                 fmt::format("{}.indices", name));
  }
  const auto is_bad = [rows](Index row) {
    return static_cast<unsigned>(row) >= static_cast<unsigned>(rows);
  };
  Index faults = 0;
  for (const Index row : indices) faults |= is_bad(row) ? 1 : 0;
  if (faults == 0) return;
  const auto bad = std::ranges::find_if(indices, is_bad);
  const auto column = std::ranges::upper_bound(starts, bad - indices.begin()) - starts.begin() - 1;
  throw Error(fmt::format("column {} of {} has the row index {}, but there are {} rows", column,
                          name, *bad, rows));
}

void validate_shape(const Problem& problem) {
  validate_sizes(problem);
  validate_arrays("q", view_of(problem.q), problem.columns(), problem.columns());
  validate_arrays("a", view_of(problem.a), problem.rows(), problem.columns());
}

void validate_sizes(const Problem& problem) {
  const Index n = problem.columns();
  const Index m = problem.rows();
  require_size("lower", problem.lower.size(), n, "c");
  require_size("upper", problem.upper.size(), n, "c");
  require_size("row_upper", problem.row_upper.size(), m, "row_lower");
  if (!problem.column_names.empty()) {
    require_size("column_names", problem.column_names.size(), n, "c");
  }
  if (!problem.row_names.empty()) {
    require_size("row_names", problem.row_names.size(), m, "row_lower");
  }
}

void validate_hessian(const SparseMatrix& q, const Names& names) {
  // Only a sound matrix is kept dense.
  if (q.dense() != nullptr) return;
  q.rows().communicator().agree([&] { require_finite("Q", q, names.column, names.column); });
  require_symmetric(q, names.column);
}

void validate_rows(const SparseMatrix& a, const Names& names) {
  a.rows().communicator().agree([&] { require_finite("A", a, names.row, names.column); });
}

void validate_vectors(const DistributedProblem& problem) {
  const Names& names = problem.names;
  problem.c.communicator().agree([&] {
    if (!std::isfinite(problem.constant)) {
      throw Error(fmt::format("the objective's constant is {}", problem.constant));
    }
    for (Index j = 0; j < problem.c.size(); ++j) {
      if (std::isfinite(problem.c[j])) continue;
      throw Error(fmt::format("the cost of {} is {}", names.column(problem.c.layout().first() + j),
                              problem.c[j]));
    }
    require_bounds(problem.lower, problem.upper, names.column);
    require_bounds(problem.row_lower, problem.row_upper, names.row);
  });
}

void validate_values(const DistributedProblem& problem) {
  validate_vectors(problem);
  validate_hessian(problem.q, problem.names);
  validate_rows(problem.a, problem.names);
}

}  // namespace reschur
