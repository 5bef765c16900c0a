#pragma once

#include <optional>

#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// A KktSolver for the iteration's matrices, and one for the matrices as they are given. Making one
/// is a good part of a tiny solve, so the second is made only if both are used. Collective.
class KktSolvers {
 public:
  enum class Use { scaled, unscaled };

  KktSolvers(const Options& options, const Communicator& communicator)
      : first_(options, communicator) {}

  KktSolver& get(Use use) {
    if (!first_use_) first_use_ = use;
    if (use == first_use_) return first_;
    return second_ ? *second_ : second_.emplace(first_.sibling());
  }

  void set_monitor(const std::function<void(const KktAttempt&)>& monitor) {
    first_.set_monitor(monitor);
    if (second_) second_->set_monitor(monitor);
  }

  /// A factorisation that was cut short is not to be trusted, and its memory may be needed.
  void forget_factors() {
    second_.reset();
    first_ = first_.sibling();
  }

 private:
  KktSolver first_;
  std::optional<Use> first_use_;
  std::optional<KktSolver> second_;
};

}  // namespace reschur
