#pragma once

#include <gmock/gmock.h>

#include <filesystem>
#include <functional>
#include <random>
#include <string>

#include "reschur/ipm/solver.hpp"
#include "reschur/plugins/loader.hpp"

namespace reschur::test {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

/// The ranks that run a suite named Ranks…; one, unless mpirun started the tests.
Communicator& ranks();

/// The message of the Error that `work` throws, or "no error".
std::string error_of(const std::function<void()>& work);

/// On ranks(), with every rank given the root's x, y and z.
Result solve(const Problem& problem, const std::string& yaml = "", Observer* observer = nullptr);

/// All of a result's notes, one a line.
std::string notes(const Result& result);

/// The same numbers on every platform, which the standard distributions do not give.
class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}
  double uniform(double low = -1, double high = 1) {
    return low + (high - low) * (static_cast<double>(engine_()) / 4294967296.0);
  }
  int below(int count) { return static_cast<int>(engine_() % count); }
  bool chance(double probability) { return uniform(0, 1) < probability; }
  /// From 10^−decades to 10^decades.
  double magnitude(double decades) { return std::pow(10, uniform(-decades, decades)); }

 private:
  std::mt19937 engine_;
};

/// A new folder, removed with all that it holds.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  std::filesystem::path operator/(const std::string& name) const { return folder_ / name; }
  std::filesystem::path write(const std::string& name, const std::string& bytes) const;
  std::string read(const std::string& name) const;

 private:
  std::filesystem::path folder_;
};

/// Names a parameterised test after the letters and digits of its parameter.
std::string test_name(const ::testing::TestParamInfo<std::string>& info);

/// False if the text names a back end that this build is without.
bool is_built(const std::string& settings);
/// Those of the list that are.
std::vector<std::string> only_built(std::vector<std::string> settings);

/// The names of the built-in components of a kind that work on ranks().
std::vector<std::string> builtin_names(std::string_view kind);

}  // namespace reschur::test
