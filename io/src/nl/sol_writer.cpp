#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "reschur/io/ampl.hpp"

namespace reschur {
namespace {

/// AMPL's solve_result_num. Its hundreds are: solved, perhaps solved, infeasible, unbounded, a
/// limit, and a failure.
int result_code(const Result* result) {
  constexpr int refused = 510;
  // In the order of Status.
  constexpr int codes[] = {0, 200, 300, 400, 401, 402, 501, 500, 100};
  return result != nullptr ? codes[static_cast<int>(result->status)] : refused;
}

/// AMPL's suffix `iis`, for the items of one kind. Each line of its table names a value.
std::string to_suffix(const Conflict& conflict, Conflict::Kind kind) {
  constexpr std::string_view table =
      "0\tnon\tno side\n1\tlow\tlower side\n2\tfix\tboth sides\n3\tupp\tupper side\n";
  std::map<Index, int> codes;
  for (const Conflict::Item& item : conflict.items) {
    if (item.kind != kind) continue;
    int& code = codes[item.index];
    code = code != 0 ? 2 : item.side == Conflict::Side::lower ? 1 : 3;
  }
  if (codes.empty()) return "";
  std::string text =
      fmt::format("suffix {:d} {} 4 {} {}\niis\n{}", kind == Conflict::Kind::row, codes.size(),
                  table.size() + 1, std::ranges::count(table, '\n'), table);
  for (const auto& [index, code] : codes) text += fmt::format("{} {}\n", index, code);
  return text;
}

/// The bounds' duals, under each name that a tool looks for. JuMP reads a pair with one for each
/// side, and in older versions only Ipopt's.
std::string to_bound_suffixes(const std::vector<double>& duals, Sense sense) {
  const double lower = sense == Sense::minimize ? 1 : -1;
  const std::pair<std::string_view, double> suffixes[] = {{"rc", 0},
                                                          {"lower_bound_duals", lower},
                                                          {"upper_bound_duals", -lower},
                                                          {"ipopt_zL_out", lower},
                                                          {"ipopt_zU_out", -lower}};
  std::string text;
  for (const auto& [name, sign] : suffixes) {
    constexpr int real_for_variables = 4;
    text += fmt::format("suffix {} {} {} 0 0\n{}\n", real_for_variables, duals.size(),
                        name.size() + 1, name);
    for (std::size_t j = 0; j < duals.size(); ++j)
      text += fmt::format("{} {}\n", j, sign * duals[j] < 0 ? 0 : duals[j]);
  }
  return text;
}

}  // namespace

std::string to_sol(const NlIdentity& identity, const std::string& message, const NlAnswer* answer) {
  const Result* result = answer != nullptr ? &answer->result : nullptr;
  const bool is_infeasible = result != nullptr && result->status == Status::primal_infeasible;
  const bool has_point = is_infeasible
                             ? answer->marks_variables
                             : result != nullptr && result->status != Status::dual_infeasible;
  // Readers need three options at least.
  std::vector<long long> options = identity.options;
  options.resize(std::max<std::size_t>(options.size(), 3));
  std::string text =
      fmt::format("{}\n\nOptions\n{}\n", message, options.size() + (identity.tolerance ? 2 : 0));
  for (const long long option : options) text += fmt::format("{}\n", option);
  for (const Index count : {identity.rows, identity.variables})
    text += fmt::format("{}\n{}\n", count, has_point ? count : 0);
  if (identity.tolerance) text += fmt::format("{}\n", *identity.tolerance);
  if (has_point) {
    for (const auto* values : {&result->y, &result->x}) {
      for (const double value : *values) text += fmt::format("{}\n", value);
    }
  }
  text += fmt::format("objno 0 {}\n", result_code(result));
  if (!is_infeasible && has_point && identity.variables > 0)
    text += to_bound_suffixes(result->z, answer->sense);
  if (is_infeasible && has_point) text += to_suffix(answer->conflict, Conflict::Kind::column);
  if (is_infeasible) text += to_suffix(answer->conflict, Conflict::Kind::row);
  return text;
}

}  // namespace reschur
