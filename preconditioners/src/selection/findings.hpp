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

/// What find_state_operator() finds in A. All is zero if it finds none.
struct ControlCounts {
  explicit ControlCounts(const KktSystem& system);

  double operator_entries = 0;
  /// Of the rows, those that have more than states in them.
  double controlled_share = 0;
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
  const ControlCounts& control_counts();
  /// A guess at each rank's flops in a factor of S.
  double schur_flops();

 private:
  const KktSystem* system_ = nullptr;
  std::optional<Structure> structure_;
  std::optional<PrimalCounts> primal_counts_;
  std::optional<ControlCounts> control_counts_;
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
