#pragma once

#include "reschur/core/communicator.hpp"

namespace reschur {

/// The MPI communicator for libraries that need one even on a single rank, as MPI_Comm_c2f() gives
/// it. Starts MPI if the host has not, and then finalises it when the process exits.
int require_mpi(const Communicator& communicator);

/// If this thread may use MPI without being asked to: the host has started it, or has an
/// MpiSession.
bool is_mpi_at_hand(const Communicator& communicator);

/// For a program's main(): starts MPI only if a launcher such as mpirun started several processes.
class MpiSession {
 public:
  MpiSession();
  ~MpiSession();
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;

  const Communicator& world() const { return world_; }

 private:
  Communicator world_;
};

}  // namespace reschur
