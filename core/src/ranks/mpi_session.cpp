#include "reschur/core/mpi_session.hpp"

#include <mpi.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdlib>
#include <set>
#include <string>

#include "reschur/core/error.hpp"
#include "reschur/core/host/guest.hpp"
#include "reschur/core/host/platform.hpp"

namespace reschur {
namespace {

/// If a program of ours is the host, and if require_mpi() has started MPI inside another.
std::atomic<bool> has_session = false;
std::atomic<bool> started_as_guest = false;

/// The number of processes that a launcher started, or 0 without one.
long launched_processes() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    if (const char* value = std::getenv(name)) return std::strtol(value, nullptr, 10);
  }
  return 0;
}

/// Puts back, at the end of a scope, the variables and the signal handlers that it began with. Open
/// MPI sets both, and a child's own mpirun then fails.
class HostSettings {
 public:
  HostSettings() : variables_(read_variables()) {
    for (int signal = 1; signal < std::ssize(actions_); ++signal)
      sigaction(signal, nullptr, &actions_[signal]);
  }

  ~HostSettings() {
    const std::set<std::string> now = read_variables();
    for (const std::string& variable : now) {
      if (!variables_.contains(variable)) unsetenv(name_of(variable).c_str());
    }
    for (const std::string& variable : variables_) {
      if (!now.contains(variable))
        setenv(name_of(variable).c_str(), variable.c_str() + variable.find('=') + 1, 1);
    }
    for (int signal = 1; signal < std::ssize(actions_); ++signal) {
      struct sigaction current {};
      if (sigaction(signal, nullptr, &current) == 0 &&
          current.sa_handler != actions_[signal].sa_handler)
        sigaction(signal, &actions_[signal], nullptr);
    }
  }

  HostSettings(const HostSettings&) = delete;
  HostSettings& operator=(const HostSettings&) = delete;

 private:
  static std::string name_of(const std::string& variable) {
    return variable.substr(0, variable.find('='));
  }

  static std::set<std::string> read_variables() {
    std::set<std::string> variables;
    for (char** entry = platform::environment(); entry != nullptr && *entry != nullptr; ++entry)
      variables.insert(*entry);
    return variables;
  }

  std::set<std::string> variables_;
  /// The signals that are not real-time ones.
  std::array<struct sigaction, 32> actions_{};
};

void start_mpi() {
  if (launched_processes() == 0) {
    // A lone Open MPI process starts six times faster without a daemon and a network probe.
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    // All such would share one temporary folder, and one that ends aborts another that starts.
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  }
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
}

bool finalized() {
  int flag = 0;
  MPI_Finalized(&flag);
  return flag != 0;
}

void finalize() {
  if (!finalized()) MPI_Finalize();
}

}  // namespace

int require_mpi(const Communicator& communicator) {
  if (communicator.is_distributed()) return communicator.handle();
  const BackendLock lock;
  if (finalized()) throw Error("MPI is needed, but the application has already finalised it");
  int started = 0;
  MPI_Initialized(&started);
  if (started == 0) {
    started_as_guest = true;
    const HostSettings hosts;
    const OwnRandomState for_mpi;
    start_mpi();
    // A forked child must not take down what its parent still uses.
    static const int own_depth = fork_depth();
    std::atexit([] {
      if (fork_depth() == own_depth) finalize();
    });
  }
  return MPI_Comm_c2f(MPI_COMM_SELF);
}

bool is_mpi_at_hand(const Communicator& communicator) {
  if (communicator.is_distributed()) return true;
  // Otherwise a choice would depend on what was solved before.
  if (started_as_guest && !has_session) return false;
  int started = 0;
  MPI_Initialized(&started);
  if (finalized()) return false;
  if (has_session) return true;
  if (started == 0) return false;
  int level = 0;
  int is_main = 0;
  MPI_Query_thread(&level);
  MPI_Is_thread_main(&is_main);
  return is_main != 0 || level == MPI_THREAD_MULTIPLE;
}

MpiSession::MpiSession() {
  has_session = true;
  if (launched_processes() <= 1) return;
  start_mpi();
  world_ = Communicator(MPI_Comm_c2f(MPI_COMM_WORLD));
}

MpiSession::~MpiSession() {
  has_session = false;
  if (world_.is_distributed()) finalize();
}

}  // namespace reschur
