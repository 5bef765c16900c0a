#pragma once

#include <filesystem>
#include <functional>
#include <vector>

#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// What became of one KKT matrix of a dump, and of its right sides.
struct ReplayedSystem {
  /// From 0, over the whole sequence.
  int number = 0;
  /// Which of the run's solvers had it, from 1. An auxiliary problem has its own.
  int solver = 0;
  /// False if no preconditioner could be built.
  bool prepared = false;
  int solves = 0;
  /// Those that did not converge, or were left without a preconditioner.
  int failures = 0;
  /// Its set-up time includes that of attaching Q and A, if they came just before.
  KktReport report;
};

/// The calls that the key "dump" recorded, to be made again under any configuration. Bad files
/// throw Error. The root reads them, one at a time. Collective.
class Replay {
 public:
  /// Reads and checks the index.
  Replay(const std::filesystem::path& folder, const Communicator& communicator);

  /// The index and all that it names.
  std::vector<std::filesystem::path> files() const;
  /// Gives each solver's calls to a sibling of `prototype`, and shows each system when it is done.
  void run(const KktSolver& prototype,
           const std::function<void(const ReplayedSystem&)>& show) const;

  /// A line of the index.
  struct Call {
    enum class Kind { attach, prepare, solve };
    Kind kind = Kind::attach;
    int solver = 0;
    double primal_regularization = 0;
    double dual_regularization = 0;
    /// The solver's next call, if it has one, is not a solve.
    bool ends_system = false;
    /// It is the solver's last.
    bool is_last = false;
  };

 private:
  Communicator communicator_;
  std::filesystem::path index_;
  std::vector<Call> calls_;
  /// For each call; their names are known to the root alone.
  std::vector<std::vector<std::filesystem::path>> files_;
};

}  // namespace reschur
