#include "dump/dump.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>
#include <utility>

#include "dump/matrix_market.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

/// Whole on the root, and without entries elsewhere.
matrix_market::Matrix gather_matrix(const SparseMatrix& matrix) {
  std::vector<Triplet> own = to_triplets(matrix.local_rows());
  for (Triplet& entry : own) entry.line += matrix.rows().first();
  return {matrix.rows().global_size(), matrix.columns().global_size(),
          matrix.rows().communicator().gather(std::move(own))};
}

/// One after the other, on the root.
std::vector<double> gather_stacked(std::initializer_list<const Vector*> parts) {
  std::vector<double> stacked;
  for (const Vector* part : parts) {
    const std::vector<double> whole = part->gather();
    stacked.insert(stacked.end(), whole.begin(), whole.end());
  }
  return stacked;
}

void write_on_root(const Communicator& communicator, const std::function<void()>& work) {
  communicator.agree([&] {
    if (communicator.is_root()) work();
  });
}

}  // namespace

/// Used on the root alone.
class Dump::Folder {
 public:
  explicit Folder(const std::string& path) : path_(path) {}

  /// Returns the solver's number. The first claims the folder.
  int add_solver() {
    if (solvers_ == 0) claim();
    return ++solvers_;
  }

  /// Returns the name of the new file, which ends in `role`.
  std::string add_file(std::string_view role, const std::string& text) {
    std::string name = fmt::format("{:05}-{}.mtx", ++files_, role);
    write(name, "wx", text);
    return name;
  }

  void add_line(const std::string& line) const { write(index_name, "a", line + "\n"); }

 private:
  void claim() {
    // The host may change its working folder between solves.
    std::error_code error;
    const std::filesystem::path whole = std::filesystem::absolute(path_, error);
    if (!error) std::filesystem::create_directories(whole, error);
    const bool is_empty = !error && std::filesystem::is_empty(whole, error);
    if (error) fail(path_, "cannot make the folder: " + error.message());
    if (!is_empty) fail(path_, "the folder is not empty; remove it, or name another");
    path_ = whole;
    // Of two runs that find it empty at once, only one can create the index.
    write(index_name, "wx", fmt::format("# KKT systems, for reschur replay\nformat {}\n", format));
  }

  void write(std::string_view name, const char* mode, const std::string& text) const {
    const std::filesystem::path path = path_ / name;
    std::FILE* file = std::fopen(path.c_str(), mode);
    int error = file == nullptr ? errno : 0;
    if (file != nullptr) {
      if (std::fwrite(text.data(), 1, text.size(), file) != text.size()) error = errno;
      if (std::fclose(file) != 0 && error == 0) error = errno;
    }
    if (error != 0) fail(path, "cannot write: " + std::generic_category().message(error));
  }

  [[noreturn]] static void fail(const std::filesystem::path& path, const std::string& cause) {
    throw Error(fmt::format("dump: {}: {}", printable(path.string()), cause));
  }

  std::filesystem::path path_;
  int solvers_ = 0;
  int files_ = 0;
};

Dump::Dump(const Options& options) {
  const std::string& path = options.text("dump");
  if (!path.empty()) folder_ = std::make_shared<Folder>(path);
}

Dump Dump::sibling() const {
  Dump other = *this;
  other.solver_ = 0;
  return other;
}

void Dump::attach(const KktSystem& system) {
  if (!folder_) return;
  const matrix_market::Matrix q = gather_matrix(system.q);
  const matrix_market::Matrix a = gather_matrix(system.a);
  write_on_root(system.communicator(), [&] {
    if (solver_ == 0) solver_ = folder_->add_solver();
    const std::string q_file = folder_->add_file("Q", coordinate_text(q, "Q"));
    const std::string a_file = folder_->add_file("A", coordinate_text(a, "A"));
    folder_->add_line(fmt::format("attach {} {} {}", solver_, q_file, a_file));
  });
}

void Dump::prepare(const KktSystem& system) {
  if (!folder_) return;
  const std::vector<double> values = gather_stacked({&system.theta1, &system.theta2});
  write_on_root(system.communicator(), [&] {
    const std::string file = folder_->add_file(
        "theta", matrix_market::array_text(values, 1, "The diagonals: theta1, then theta2"));
    folder_->add_line(fmt::format("prepare {} {} {} {}", solver_, file,
                                  system.primal_regularization, system.dual_regularization));
  });
}

void Dump::solve(const KktVector& rhs, const KktVector& tolerances, const KktVector& guess) {
  if (!folder_) return;
  const std::vector<double> values =
      gather_stacked({&rhs.x, &rhs.y, &tolerances.x, &tolerances.y, &guess.x, &guess.y});
  write_on_root(rhs.x.communicator(), [&] {
    const std::string file = folder_->add_file(
        "solve",
        matrix_market::array_text(values, 3, "Columns: right side, tolerances, starting guess"));
    folder_->add_line(fmt::format("solve {} {}", solver_, file));
  });
}

}  // namespace reschur
