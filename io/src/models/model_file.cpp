#include "reschur/io/model_file.hpp"

#include "reschur/core/text.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/io/ampl.hpp"
#include "reschur/io/formats.hpp"
#include "reschur/io/output_file.hpp"

namespace reschur {
namespace {

/// In upper case, and before any suffix of compression.
std::string format_extension(const std::filesystem::path& path) {
  const std::string last = upper_case(path.extension().string());
  return last == ".GZ" || last == ".BZ2" ? upper_case(path.stem().extension().string()) : last;
}

/// An LP file begins with a comment of its own kind or with the objective's sense.
bool looks_like_lp(LineReader& lines) {
  while (const auto line = lines.next()) {
    const std::size_t start = line->find_first_not_of(" \t");
    if (start == std::string_view::npos) continue;
    const std::string_view text = line->substr(start);
    lines.put_back();
    return text.starts_with('\\') || has_prefix(text, "min") || has_prefix(text, "max");
  }
  return false;
}

}  // namespace

Problem read_model(const std::filesystem::path& path, const ReadOptions& options) {
  if (std::optional<NlIdentity> identity; format_extension(path) == ".NL")
    return read_nl(path, options, identity);
  LineReader lines(path);
  const bool is_lp = format_extension(path) == ".LP" || looks_like_lp(lines);
  return is_lp ? read_lp(lines, options) : read_mps(lines, options);
}

void write_model(const Problem& problem, const std::filesystem::path& path,
                 const WarningHandler& warn) {
  const OutputFile file(path);
  if (format_extension(path) == ".NL")
    throw Error(printable(path.string()) +
                ": .nl files are read, but not written; use .mps or .lp");
  validate_values(distribute(problem, {}));
  file.write(format_extension(path) == ".LP" ? to_lp(problem, warn) : to_mps(problem, warn));
}

}  // namespace reschur
