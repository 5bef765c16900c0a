#include "models/writable_names.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "models/model_builder.hpp"
#include "models/stand_ins.hpp"
#include "reschur/core/text.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {
namespace {

std::vector<std::string> choose(std::vector<std::string> names, Index count, char prefix,
                                bool (*is_writable)(std::string_view), const WarningHandler& warn,
                                NameTable& taken) {
  const bool had_names = !names.empty();
  names.resize(count);
  std::vector<Index> replaced;
  for (Index k = 0; k < count; ++k) {
    if (is_writable(names[k]) && !is_stand_in_name(names[k]) && taken.find(names[k]) < 0) {
      taken.add(names[k]);
    } else {
      replaced.push_back(k);
    }
  }
  const std::string first = replaced.empty() ? "" : names[replaced[0]];
  for (const Index k : replaced) {
    names[k] = fmt::format("{}{}", prefix, k + 1);
    while (taken.find(names[k]) >= 0) names[k] += '_';
  }
  if (had_names && !replaced.empty() && warn) {
    warn(fmt::format(
        "the format cannot hold {} of the {} names, so they are replaced; {} becomes {}",
        replaced.size(), prefix == 'x' ? "column" : "row", quote(first),
        quote(names[replaced[0]])));
  }
  return names;
}

}  // namespace

WritableNames::WritableNames(const Problem& problem, bool (*is_writable)(std::string_view),
                             const WarningHandler& warn) {
  NameTable column_names;
  NameTable row_names;
  columns = choose(problem.column_names, problem.columns(), 'x', is_writable, warn, column_names);
  rows = choose(problem.row_names, problem.rows(), 'r', is_writable, warn, row_names);
  while (row_names.find(objective) >= 0) objective += '_';
}

bool is_one_word(std::string_view name) {
  // CBC holds no longer name.
  return !name.empty() && name.size() <= 159 && name.find(' ') == std::string_view::npos &&
         printable(name) == name;
}

std::string WritableNames::unused(std::string name) const {
  const auto is_in = [&](const auto& names) {
    return std::ranges::find(names, name) != names.end();
  };
  while (is_in(columns) || is_in(rows)) name += '_';
  return name;
}

CompressedMatrix symmetric_hessian(const Problem& problem) {
  const Layout layout(problem.columns());
  return symmetric_part({layout, layout, whole_hessian(problem)}).local_rows();
}

CompressedMatrix merged_constraints(const Problem& problem) {
  CompressedMatrix a = problem.a;
  a.starts.resize(problem.columns() + 1, 0);
  sort_and_merge(a);
  return a;
}

}  // namespace reschur
