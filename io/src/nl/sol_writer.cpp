#include <fmt/core.h>

#include "reschur/core/text.hpp"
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

}  // namespace

std::string to_sol(const NlIdentity& identity, const std::string& message, const Result* result) {
  const bool has_point = result != nullptr && result->status != Status::primal_infeasible &&
                         result->status != Status::dual_infeasible;
  // The message is one line, as an empty one would end it. Readers need three options at least.
  std::vector<long long> options = identity.options;
  options.resize(std::max<std::size_t>(options.size(), 3));
  std::string text = fmt::format("{}\n\nOptions\n{}\n", printable(message),
                                 options.size() + (identity.tolerance ? 2 : 0));
  for (const long long option : options) text += fmt::format("{}\n", option);
  for (const Index count : {identity.rows, identity.variables})
    text += fmt::format("{}\n{}\n", count, has_point ? count : 0);
  if (identity.tolerance) text += fmt::format("{}\n", *identity.tolerance);
  if (has_point) {
    for (const auto* values : {&result->y, &result->x}) {
      for (const double value : *values) text += fmt::format("{}\n", value);
    }
  }
  return text + fmt::format("objno 0 {}\n", result_code(result));
}

}  // namespace reschur
