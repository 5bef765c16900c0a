#include "reschur/io/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <boost/iostreams/device/back_inserter.hpp>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <boost/iostreams/filtering_stream.hpp>
#include <cstring>

#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

namespace fs = std::filesystem;

template <class Compressor>
std::string compressed(std::string_view text) {
  std::string bytes;
  boost::iostreams::filtering_ostream stream;
  stream.push(Compressor());
  stream.push(boost::iostreams::back_inserter(bytes));
  stream.write(text.data(), std::ssize(text));
  stream.reset();
  return bytes;
}

/// Returns errno, or 0.
int write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return errno;
    bytes.remove_prefix(std::max<ssize_t>(written, 0));
  }
  return 0;
}

bool is_same_file(const fs::path& target, const fs::path& other) {
  std::error_code ignored;
  return fs::equivalent(target, other == "-" ? "/dev/stdin" : other, ignored) ||
         target == fs::weakly_canonical(fs::absolute(other, ignored), ignored);
}

}  // namespace

OutputFile::OutputFile(const fs::path& path, const std::vector<fs::path>& in_use) : path_(path) {
  if (path == "-") return;
  if (path.empty()) throw Error("an output file's name is empty");
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (fs::is_directory(status) || !path.has_filename()) fail(EISDIR);
  if (fs::exists(status) && access(path.c_str(), W_OK) != 0) fail(errno);
  if (fs::exists(status) && !fs::is_regular_file(status)) return;
  target_ = fs::weakly_canonical(fs::absolute(path), error);
  if (error) fail(error.value());
  for (const fs::path& other : in_use) {
    if (is_same_file(target_, other)) {
      throw Error(printable(path.string()) +
                  ": this output would overwrite a file that the command uses");
    }
  }
  std::string name;
  close(create_beside(name));
  unlink(name.c_str());
}

void OutputFile::fail(int error_number) const {
  throw Error(fmt::format("{}: cannot write: {}",
                          path_ == "-" ? "standard output" : printable(path_.string()),
                          std::strerror(error_number)));
}

int OutputFile::create_beside(std::string& name) const {
  for (int attempt = 0;; ++attempt) {
    name = target_.parent_path() / fmt::format(".reschur-{}-{}.tmp", getpid(), attempt);
    const int descriptor = open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor >= 0) return descriptor;
    if (errno != EEXIST) fail(errno);
  }
}

void OutputFile::write(std::string_view text) const {
  const std::string extension = upper_case(path_.extension().string());
  std::string packed;
  if (extension == ".GZ") text = packed = compressed<boost::iostreams::gzip_compressor>(text);
  if (extension == ".BZ2") text = packed = compressed<boost::iostreams::bzip2_compressor>(text);

  if (target_.empty()) {
    const int descriptor =
        path_ == "-" ? dup(STDOUT_FILENO) : open(path_.c_str(), O_WRONLY | O_CLOEXEC);
    if (descriptor < 0) fail(errno);
    const int error = write_all(descriptor, text);
    close(descriptor);
    if (error != 0) fail(error);
    return;
  }
  std::string name;
  const int descriptor = create_beside(name);
  if (struct stat earlier{}; stat(target_.c_str(), &earlier) == 0)
    fchmod(descriptor, earlier.st_mode);
  int error = write_all(descriptor, text);
  if (error == 0 && fsync(descriptor) != 0 && errno != EINVAL) error = errno;
  if (close(descriptor) != 0 && error == 0) error = errno;
  if (error == 0 && rename(name.c_str(), target_.c_str()) != 0) error = errno;
  if (error == 0) return;
  unlink(name.c_str());
  fail(error);
}

}  // namespace reschur
