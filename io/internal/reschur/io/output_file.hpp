#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace reschur {

/// A file that is replaced all at once or not at all: the text goes to a new file beside it, which
/// is then renamed. "-" is standard output; devices and pipes are written directly.
class OutputFile {
 public:
  /// Throws Error if the path cannot be written, or is one of `in_use`. It touches nothing.
  explicit OutputFile(const std::filesystem::path& path,
                      const std::vector<std::filesystem::path>& in_use = {});

  /// Compresses the text if the name ends in .gz or .bz2.
  void write(std::string_view text) const;

 private:
  [[noreturn]] void fail(int error_number) const;
  /// Opens a new file beside the target, and gives its name.
  int create_beside(std::string& name) const;

  std::filesystem::path path_;
  /// With symbolic links followed. Empty if the file is written directly.
  std::filesystem::path target_;
};

}  // namespace reschur
