#include "reschur/io/conflict_text.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

std::string name_of(const Problem& problem, Conflict::Kind kind, Index k) {
  const auto& names = kind == Conflict::Kind::row ? problem.row_names : problem.column_names;
  return names.empty() ? fmt::format("{}{}", kind == Conflict::Kind::row ? 'r' : 'x', k + 1)
                       : names[k];
}

double side_of(const Problem& problem, const Conflict::Item& item) {
  const bool is_lower = item.side == Conflict::Side::lower;
  if (item.kind == Conflict::Kind::row)
    return (is_lower ? problem.row_lower : problem.row_upper)[item.index];
  return (is_lower ? problem.lower : problem.upper)[item.index];
}

CompressedMatrix rows_of(const Problem& problem) {
  CompressedMatrix rows = transpose(problem.a, problem.rows());
  sort_and_merge(rows);
  drop_zeros(rows);
  return rows;
}

std::string terms_of(const Problem& problem, const CompressedMatrix& rows, Index i) {
  std::string text;
  for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
    const double value = rows.values[p];
    text += text.empty() ? (value < 0 ? "-" : "") : (value < 0 ? " - " : " + ");
    if (std::abs(value) != 1) text += fmt::format("{} ", std::abs(value));
    text += printable(name_of(problem, Conflict::Kind::column, rows.indices[p]));
  }
  return text.empty() ? "0" : text;
}

std::string heading(const Conflict& conflict) {
  const std::size_t count = conflict.items.size();
  if (conflict.status == Status::dual_infeasible)
    return "the objective improves without end as these variables move together:";
  if (count == 1) return "this cannot hold:";
  return fmt::format("these {} cannot all hold{}:", count,
                     conflict.irreducible ? ", but without any one the others can"
                                          : "; the search was cut short, so fewer may do");
}

}  // namespace

std::string to_text(const Conflict& conflict, const Problem& problem, bool with_terms) {
  if (conflict.items.empty()) return "";
  const CompressedMatrix rows = with_terms ? rows_of(problem) : CompressedMatrix();
  std::string text = heading(conflict);
  for (const Conflict::Item& item : conflict.items) {
    const bool is_row = item.kind == Conflict::Kind::row;
    const bool is_lower = item.side == Conflict::Side::lower;
    text += fmt::format("\n  {} \"{}\"", is_row ? "row" : "variable",
                        printable(name_of(problem, item.kind, item.index)));
    if (is_row && with_terms) text += ": " + terms_of(problem, rows, item.index);
    text += conflict.status == Status::dual_infeasible
                ? (is_lower ? " down" : " up")
                : fmt::format(" {} {}", is_lower ? ">=" : "<=", side_of(problem, item));
  }
  return text;
}

Problem to_problem(const Conflict& conflict, const Problem& problem) {
  Problem part;
  part.name = problem.name;
  std::vector<Index> places(problem.columns(), -1);
  const auto place = [&](Index j) {
    if (places[j] >= 0) return places[j];
    part.c.push_back(0);
    part.lower.push_back(-infinity);
    part.upper.push_back(infinity);
    part.column_names.push_back(name_of(problem, Conflict::Kind::column, j));
    return places[j] = part.columns() - 1;
  };
  const CompressedMatrix rows = rows_of(problem);
  std::vector<Triplet> entries;
  Index latest_row = -1;
  for (const Conflict::Item& item : conflict.items) {
    const bool is_lower = item.side == Conflict::Side::lower;
    if (item.kind == Conflict::Kind::column) {
      const Index j = place(item.index);
      (is_lower ? part.lower : part.upper)[j] = side_of(problem, item);
      continue;
    }
    // No format has a row whose sides cross, so each side gets a row of its own.
    const bool is_second = std::exchange(latest_row, item.index) == item.index;
    for (Index p = rows.starts[item.index]; p < rows.starts[item.index + 1]; ++p)
      entries.push_back({place(rows.indices[p]), part.rows(), rows.values[p]});
    part.row_lower.push_back(is_lower ? side_of(problem, item) : -infinity);
    part.row_upper.push_back(is_lower ? infinity : side_of(problem, item));
    part.row_names.push_back(name_of(problem, Conflict::Kind::row, item.index) +
                             (is_second ? "_upper" : ""));
  }
  part.a = compress(entries, part.columns());
  return part;
}

}  // namespace reschur
