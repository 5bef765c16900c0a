#include "reschur/core/mpi_session.hpp"

#include <mpi.h>

#include <cstdlib>

#include "reschur/core/error.hpp"

namespace reschur {
namespace {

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
    start_mpi();
    std::atexit(finalize);
  }
  return MPI_Comm_c2f(MPI_COMM_SELF);
}

MpiSession::MpiSession() : started_(launched_processes() > 1) {
  if (!started_) return;
  start_mpi();
  world_ = Communicator(MPI_Comm_c2f(MPI_COMM_WORLD));
}

MpiSession::~MpiSession() {
  if (started_) finalize();
}

void MpiSession::abort(int exit_code) const {
  if (started_) MPI_Abort(MPI_COMM_WORLD, exit_code);
  std::_Exit(exit_code);
}

}  // namespace reschur
