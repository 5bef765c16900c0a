#pragma once

#include <optional>

#include "reschur/krylov/builtin.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// A KktSolver that is made when it is first asked for. That takes longer than a tiny solve, which
/// needs none. Collective.
class LazyKktSolver {
 public:
  LazyKktSolver(const Options& options, const Communicator& communicator)
      : options_(options), communicator_(communicator) {
    find_resources(options, communicator);
  }

  KktSolver& get() {
    if (!solver_) solver_.emplace(options_, communicator_).set_monitor(monitor_);
    return *solver_;
  }

  void set_monitor(const std::function<void(const KktAttempt&)>& monitor) {
    monitor_ = monitor;
    if (solver_) solver_->set_monitor(monitor);
  }

  /// A factorisation that was cut short is not to be trusted, and its memory may be needed.
  void forget_factors() {
    if (solver_) solver_ = solver_->sibling();
  }

 private:
  Options options_;
  Communicator communicator_;
  std::function<void(const KktAttempt&)> monitor_;
  std::optional<KktSolver> solver_;
};

}  // namespace reschur
