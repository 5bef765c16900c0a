#pragma once

#include "reschur/core/line_reader.hpp"
#include "reschur/io/model_file.hpp"

namespace reschur {

Problem read_mps(LineReader& lines, const ReadOptions& options);
Problem read_lp(LineReader& lines, const ReadOptions& options);

/// For a problem that has passed validation.
std::string to_mps(const Problem& problem, const WarningHandler& warn);
std::string to_lp(const Problem& problem, const WarningHandler& warn);

}  // namespace reschur
