#pragma once

#include "iteration/interior_point.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/ipm/solver.hpp"

namespace reschur {

/// Keeps a run's iterations, notes and totals, and shows them to its observer. Collective.
class Journal {
 public:
  Journal(const Communicator& communicator, Observer& observer, const Stopwatch& stopwatch)
      : communicator_(communicator), observer_(observer), stopwatch_(stopwatch) {}

  /// After an iteration. The objective is multiplied by `sense`.
  void record(const InteriorPoint& method, const char* phase, double sense);
  /// Counts work done since then as part of that iteration.
  void add_work(const KktReport& report);
  /// The root's text counts.
  void note(const std::string& text);

  /// The number of the latest iteration; −1 before the starting point.
  int iteration() const { return static_cast<int>(result_.iterations.size()) - 1; }
  /// A result that lacks only its status and point.
  Result close() { return std::move(result_); }

 private:
  Communicator communicator_;
  Observer& observer_;
  const Stopwatch& stopwatch_;
  Result result_;
};

}  // namespace reschur
