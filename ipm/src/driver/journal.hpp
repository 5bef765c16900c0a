#pragma once

#include "checks/measures.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// Keeps a run's iterations, notes and totals, and shows them to its observer. Collective.
class Journal {
 public:
  Journal(const Communicator& communicator, Observer& observer, const Stopwatch& stopwatch)
      : communicator_(communicator), observer_(observer), stopwatch_(stopwatch) {}

  /// After an iteration. The objective is multiplied by `sense`.
  void record(const Measures& measures, double mu, const KktReport& report, const char* phase,
              double sense);
  /// Counts work done since then as part of that iteration.
  void add_work(const KktReport& report);
  /// The root's text counts.
  void note(const std::string& text);
  /// Before the first iteration, shows the activity to the observer every few seconds, on one rank.
  /// Those notes depend on the clock, and are not kept.
  void show_progress();
  void set_activity(const char* activity) { activity_ = activity; }

  /// The number of the latest iteration; −1 before the starting point.
  int iteration() const { return static_cast<int>(result_.iterations.size()) - 1; }
  /// A result that lacks only its status and point.
  Result close() { return std::move(result_); }

 private:
  Communicator communicator_;
  Observer& observer_;
  const Stopwatch& stopwatch_;
  Result result_;
  const char* activity_ = "checking that Q is convex";
  double shown_at_ = 0;
};

}  // namespace reschur
