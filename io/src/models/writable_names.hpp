#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "reschur/io/model_file.hpp"

namespace reschur {

/// A problem's names as a format can hold them. Those that it cannot, and repeated ones, are
/// replaced with a warning; missing ones are made up.
struct WritableNames {
  WritableNames(const Problem& problem, bool (*is_writable)(std::string_view),
                const WarningHandler& warn);

  /// `name`, made unlike any row's or column's.
  std::string unused(std::string name) const;

  std::vector<std::string> columns;
  std::vector<std::string> rows;
  /// Unlike any row's.
  std::string objective = "obj";
};

/// From 1 to 159 bytes of UTF-8, with no blank or control character.
bool is_one_word(std::string_view name);

/// Q whole and sorted, with mirrored entries equal.
CompressedMatrix symmetric_hessian(const Problem& problem);

/// A by columns, sorted, with each entry once.
CompressedMatrix merged_constraints(const Problem& problem);

}  // namespace reschur
