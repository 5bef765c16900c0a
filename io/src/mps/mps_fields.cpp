#include "mps/mps_fields.hpp"

#include <algorithm>

#include "reschur/core/text.hpp"

namespace reschur {

void split_free(std::string_view line, Fields& fields) {
  constexpr std::size_t most = 8;
  fields.clear();
  for (const char* next = line.begin(); fields.size() < most;) {
    const char* start = std::find_if_not(next, line.end(), [](char c) { return is_blank(c); });
    if (start == line.end()) return;
    next = std::find_if(start, line.end(), [](char c) { return is_blank(c); });
    fields.emplace_back(start, next);
  }
}

bool split_fixed(std::string_view line, Fields& fields) {
  for (const std::size_t gap : {0, 3, 12, 13, 22, 23, 38, 47, 48}) {
    if (gap < line.size() && line[gap] != ' ') return false;
  }
  if (line.find('\t') != std::string_view::npos) return false;
  fields.clear();
  // Numbers may run on into the gaps after them. Punched cards were numbered from column 73.
  const bool numbered = line.size() > 72 && trim(line.substr(61, 11)).empty();
  const std::size_t starts[] = {1, 4, 14, 24, 39, 49, numbered ? 72 : line.size()};
  for (int k = 0; k < 6 && starts[k] < line.size(); ++k) {
    const std::string_view field = trim(line.substr(starts[k], starts[k + 1] - starts[k]));
    if (!field.empty() || k == 1) fields.push_back(field);
  }
  return true;
}

}  // namespace reschur
