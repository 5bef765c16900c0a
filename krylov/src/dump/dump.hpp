#pragma once

#include <memory>
#include <string_view>

#include "reschur/core/kkt_system.hpp"
#include "reschur/core/registry.hpp"

namespace reschur {

/// Writes what a KktSolver is given to the folder that the key "dump" names; without one, it does
/// nothing. Each call writes Matrix Market files and then adds a line to the index, so a run that
/// is killed leaves a sequence that can be replayed. The root writes. Collective.
class Dump {
 public:
  static constexpr std::string_view index_name = "sequence.txt";
  static constexpr int format = 1;

  /// Touches nothing: the folder is claimed by the first attach(), and must then be new or empty.
  explicit Dump(const Options& options);
  /// For another solver, whose calls go into the same sequence under another number.
  Dump sibling() const;
  bool is_open() const { return folder_ != nullptr; }

  void attach(const KktSystem& system);
  void prepare(const KktSystem& system);
  void solve(const KktVector& rhs, const KktVector& tolerances, const KktVector& guess);

 private:
  class Folder;
  std::shared_ptr<Folder> folder_;
  /// From 1, in the order of first use.
  int solver_ = 0;
};

}  // namespace reschur
