#include "reschur/core/mpi_session.hpp"

#include <mpi.h>

#include <cstdlib>

#include <atomic>
#include "reschur/core/error.hpp"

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

void start_mpi() {
  if (launched_processes() == 0) {
    // A lone Open MPI process starts six times faster without a daemon and a network probe.
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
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
  if (finalized()) throw Error("MPI is needed, but the application has already finalised it");
  int started = 0;
  MPI_Initialized(&started);
  if (started == 0) {
    started_as_guest = true;
    start_mpi();
    std::atexit(finalize);
  }
  return MPI_Comm_c2f(MPI_COMM_SELF);
}

bool is_mpi_at_hand(const Communicator& communicator) {
  if (communicator.is_distributed()) return true;
  int started = 0;
  MPI_Initialized(&started);
  if (finalized()) return false;
  if (has_session) return true;
  // Otherwise a choice would depend on what was solved before.
  if (started == 0 || started_as_guest) return false;
  int level = 0;
  int is_main = 0;
  MPI_Query_thread(&level);
  MPI_Is_thread_main(&is_main);
  return is_main != 0 || level == MPI_THREAD_MULTIPLE;
}

MpiSession::MpiSession() : started_(launched_processes() > 1) {
  has_session = true;
  if (!started_) return;
  start_mpi();
  world_ = Communicator(MPI_Comm_c2f(MPI_COMM_WORLD));
}

MpiSession::~MpiSession() {
  has_session = false;
  if (started_) finalize();
}

}  // namespace reschur
