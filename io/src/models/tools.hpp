#pragma once

#include <string_view>

#include "reschur/core/text.hpp"

namespace reschur {

/// The tools that sign their files, and mean something of their own by them.
enum class Tool { unknown, or_tools, pulp, coin };

/// By the text of a comment at the top of a file, without its mark and the blanks around it.
inline Tool tool_that_signs(std::string_view comment) {
  if (comment.find("MPModelProtoExporter") != std::string_view::npos) return Tool::or_tools;
  if (same_word(comment, "SENSE:Maximize") || same_word(comment, "SENSE:Minimize"))
    return Tool::pulp;
  // CPLEX and Xpress write this too, but never the lines that COIN-OR reads in its own way.
  if (has_prefix(comment, "Problem name:")) return Tool::coin;
  return Tool::unknown;
}

}  // namespace reschur
