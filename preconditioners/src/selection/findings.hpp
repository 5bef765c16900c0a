#pragma once

#include <memory>
#include <optional>

#include "selection/structure.hpp"

namespace reschur {

/// The terms of the primal matrix, over all ranks.
struct PrimalCounts {
  explicit PrimalCounts(const KktSystem& system);

  double size;
  double entries;
  /// Of the terms that join variables, those whose weights no curvature bounds.
  double unbounded_share;
  double equalities;
};

/// What several strategies want to know about a system. Each is found when it is first asked for.
/// All functions are collective.
class Findings {
 public:
  /// `system` stays at its address.
  void attach(const KktSystem& system, bool has_new_pattern);
  /// The kinds of the bounds may have changed.
  void restart();

  const KktSystem& system() const { return *system_; }
  const Structure& structure();
  const PrimalCounts& primal_counts();
  /// A guess at the flops of a factor of S, on one rank.
  double schur_flops();

 private:
  const KktSystem* system_ = nullptr;
  std::optional<Structure> structure_;
  std::optional<PrimalCounts> primal_counts_;
  std::optional<double> schur_flops_;
};

/// A strategy that can use the same Findings as its rivals. They are attached and restarted
/// together.
class FindingsUser {
 public:
  virtual ~FindingsUser() = default;
  virtual void share(std::shared_ptr<Findings> findings) = 0;
};

}  // namespace reschur
