#pragma once

#include <string>

#include "reschur/io/model_file.hpp"
#include "reschur/ipm/solver.hpp"

namespace reschur {

/// The "format" of the result files that this version writes.
inline constexpr int result_format = 1;

/// The text of a result file, as docs/command-line.md describes it.
std::string to_json(const Result& result, const Problem& problem, double read_seconds = 0);

/// A self-contained page about the run.
std::string to_html(const Result& result, const Problem& problem, double read_seconds = 0);

/// The point in a result file, matched to the problem by names. What it lacks starts from zero.
Start read_start(const std::filesystem::path& path, const Problem& problem,
                 const WarningHandler& warn = {});

}  // namespace reschur
