#include "models/stand_ins.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

void remove_constant_column(Problem& problem) {
  const Index last = problem.columns() - 1;
  if (last < 0 || problem.column_names[last] != constant_column || problem.lower[last] != 1 ||
      problem.upper[last] != 1 || problem.a.length(last) > 0 || problem.q.length(last) > 0) {
    return;
  }
  problem.constant += problem.c[last];
  for (auto* values : {&problem.c, &problem.lower, &problem.upper}) values->pop_back();
  problem.column_names.pop_back();
  problem.a.starts.pop_back();
  problem.q.starts.pop_back();
}

void remove_empty_row(Problem& problem) {
  if (problem.rows() != 1 || problem.row_names[0] != empty_row || problem.a.entries() > 0 ||
      problem.row_lower[0] > 0 || problem.row_upper[0] < 0) {
    return;
  }
  problem.row_names.clear();
  problem.row_lower.clear();
  problem.row_upper.clear();
}

bool repeats_previous(const CompressedMatrix& rows, Index i) {
  const auto repeats = [&](const auto& array) {
    return std::ranges::equal(std::span(array).subspan(rows.starts[i - 1], rows.length(i - 1)),
                              std::span(array).subspan(rows.starts[i], rows.length(i)));
  };
  return repeats(rows.indices) && repeats(rows.values);
}

void join_ranges(Problem& problem) {
  std::vector<std::string>& names = problem.row_names;
  if (std::ranges::none_of(names, is_stand_in_name)) return;
  const CompressedMatrix rows = transpose(problem.a, problem.rows());
  CompressedMatrix joined;
  for (Index i = 0; i < rows.lines(); ++i) {
    const Index next = joined.lines();
    if (i > 0 && names[i] == names[next - 1] + std::string(upper_row_suffix) &&
        problem.row_upper[next - 1] == infinity && problem.row_lower[i] == -infinity &&
        repeats_previous(rows, i)) {
      problem.row_upper[next - 1] = problem.row_upper[i];
      continue;
    }
    std::swap(names[next], names[i]);
    problem.row_lower[next] = problem.row_lower[i];
    problem.row_upper[next] = problem.row_upper[i];
    for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
      joined.append(rows.indices[p], rows.values[p]);
    }
    joined.end_line();
  }
  names.resize(joined.lines());
  problem.row_lower.resize(joined.lines());
  problem.row_upper.resize(joined.lines());
  problem.a = transpose(joined, problem.columns());
}

}  // namespace

void remove_stand_ins(Problem& problem) {
  remove_constant_column(problem);
  remove_empty_row(problem);
  join_ranges(problem);
}

}  // namespace reschur
