#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "reschur/core/compressed.hpp"
#include "reschur/io/formats.hpp"

namespace reschur {

/// Numbers names in the order in which they are added. Looking names up dominates the reading of a
/// model, so this is an open-addressing table, which Boost 1.74 does not have.
class NameTable {
 public:
  /// −1 if it is not there.
  Index find(std::string_view name) const { return slots_[slot_of(name, hash(name))].index; }
  /// For a name that is not there yet.
  Index add(std::string_view name);
  const std::string& operator[](Index index) const { return names_[index]; }
  Index size() const { return static_cast<Index>(names_.size()); }

 private:
  struct Slot {
    Index index = -1;
    unsigned hash = 0;
  };
  static unsigned hash(std::string_view name) {
    return static_cast<unsigned>(std::hash<std::string_view>()(name));
  }
  std::size_t slot_of(std::string_view name, unsigned code) const;

  std::vector<std::string> names_;
  std::vector<Slot> slots_{16};
};

/// What the readers of both formats collect, and the rules that they share.
class ModelBuilder {
 public:
  ModelBuilder(const LineReader& lines, const ReadOptions& options)
      : lines_(lines), options_(options) {}

  /// Adds the variable, with the bounds 0 and infinity, if it is new.
  Index column(std::string_view name);
  const NameTable& columns() const { return columns_; }

  /// Refuses NaN and magnitudes that count as infinite.
  double coefficient(double value) const;
  /// Refuses NaN, and makes magnitudes from 1e20 infinite.
  double bound(double value) const;
  /// Refuses a lower bound of infinity, and an upper bound of minus infinity.
  void require_reachable(double lower, double upper, std::string_view noun, std::string_view name,
                         long long line = 0) const;
  /// Refuses a variable that is `kind`, such as "integer", unless the options relax it.
  void relax(Index column, std::string_view kind);

  /// Only the first few warnings of a `topic` are passed on.
  void warn(const std::string& topic, const std::string& text, long long line = 0);

  /// Sums repeated entries. `hessian` holds both triangles.
  Problem finish();

  /// All but its matrices and column names.
  Problem problem;
  /// Their lines are columns.
  std::vector<Triplet> constraints;
  std::vector<Triplet> hessian;

 private:
  const LineReader& lines_;
  const ReadOptions& options_;
  NameTable columns_;
  std::map<std::string, int> warnings_;
};

}  // namespace reschur
