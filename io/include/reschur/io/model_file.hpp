#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "reschur/core/error.hpp"
#include "reschur/core/problem.hpp"

namespace reschur {

/// Receives each warning, which is safe to print. It may be empty.
using WarningHandler = std::function<void(const std::string&)>;

struct ReadOptions {
  /// Take integer and semi-continuous variables as continuous, instead of refusing them.
  bool relax_integrality = false;
  WarningHandler warn;
};

/// Reads an MPS, QPS, CPLEX LP or AMPL .nl file, or standard input for "-", by the rules of
/// docs/formats.md. Q comes back whole, and names in UTF-8. Throws Error with the file, the line
/// and the cause.
Problem read_model(const std::filesystem::path& path, const ReadOptions& options = {});

/// Writes LP if the name ends in .lp, and otherwise free MPS; .gz or .bz2 after that compresses it.
/// Reading the file gives every double back. An earlier file stays whole if writing fails.
void write_model(const Problem& problem, const std::filesystem::path& path,
                 const WarningHandler& warn = {});

}  // namespace reschur
