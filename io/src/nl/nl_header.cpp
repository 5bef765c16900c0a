#include "nl/nl_header.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "reschur/core/text.hpp"

namespace reschur {
namespace {

/// Those of a line, before its comment, and zeros after them. A writer may leave out the last ones.
std::vector<double> header_numbers(const LineReader& reader, std::string_view line,
                                   std::size_t least) {
  constexpr std::size_t most_numbers = 12;
  std::vector<double> numbers;
  for (line = trim(line.substr(0, line.find('#'))); !line.empty(); line = trim(line)) {
    const std::string_view word = line.substr(0, line.find_first_of(" \t"));
    const auto number = parse_number(word);
    if (!number) reader.fail(not_a_number(word));
    if (!(*number >= 0 && *number <= std::numeric_limits<Index>::max()))
      reader.fail(fmt::format("{} is no count from 0 to 2147483647", quote(word)));
    numbers.push_back(*number);
    line.remove_prefix(word.size());
  }
  if (numbers.size() < least)
    reader.fail(fmt::format("this line of the header needs {} numbers", least));
  numbers.resize(std::max(numbers.size(), most_numbers));
  return numbers;
}

std::string_view header_line(LineReader& reader) {
  const auto line = reader.next();
  if (!line) reader.fail("the header is cut short");
  return trim(*line);
}

}  // namespace

NlHeader::NlHeader(LineReader& reader) {
  const std::string_view first = header_line(reader);
  is_binary = first.starts_with('b');
  if (!is_binary && !first.starts_with('g')) reader.fail("an .nl file begins with g or b");
  const std::vector<double> options = header_numbers(reader, first.substr(1), 0);
  constexpr double most_options = 9;
  const auto count = static_cast<std::size_t>(std::min(options[0], most_options));
  for (std::size_t k = 1; k <= count; ++k) identity.options.push_back(std::llround(options[k]));
  if (count >= 2 && options[2] == 3) identity.tolerance = options[count + 1];

  const auto next = [&](std::size_t least) {
    std::vector<Index> counts;
    for (const double number : header_numbers(reader, header_line(reader), least)) {
      if (number != std::floor(number))
        reader.fail(fmt::format("{} is not a whole number", number));
      counts.push_back(static_cast<Index>(number));
    }
    return counts;
  };
  const std::vector<Index> sizes = next(3);
  identity.variables = sizes[0];
  identity.rows = sizes[1];
  objectives = sizes[2];
  next(2);  // The nonlinear rows,
  next(2);  // and those of networks.
  const std::vector<Index> nonlinear = next(2);
  const Index byte_order = next(2)[2];
  if (is_binary && byte_order != 0 &&
      byte_order != (std::endian::native == std::endian::little ? 1 : 2))
    reader.fail("its numbers are in another machine's format; write it as text");
  // The integers end each group of variables: the linear ones, and those that are nonlinear in both
  // the rows and the objective, in the rows, and in the objective.
  const std::vector<Index> integers = next(2);
  const std::array ends{sizes[0], sizes[0], nonlinear[2], nonlinear[0], nonlinear[1]};
  for (std::size_t k = 0; k < ends.size(); ++k) {
    if (integers[k] > 0) integer_variable = std::max(0, std::min(ends[k], sizes[0]) - 1);
  }
  const std::vector<Index> entries = next(2);
  jacobian_entries = entries[0];
  gradient_entries = entries[1];
  next(2);  // The longest names,
  next(3);  // and the named expressions.
}

}  // namespace reschur
