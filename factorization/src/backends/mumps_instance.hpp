#pragma once

#include <dmumps_c.h>
#include <mpi.h>

#include "reschur/core/host/guest.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur {

/// One MUMPS instance, which prints nothing. Its arrays are numbered as in the manual, from 1.
class MumpsInstance : public Collective {
 public:
  enum Job { start = -1, finish = -2, analyse = 1, factor = 2, solve = 3 };

  /// `handle` is that of require_mpi().
  MumpsInstance(const Communicator& ranks, int handle, bool definite)
      : Collective(ranks), ranks_(ranks) {
    data.comm_fortran = handle;
    data.par = 1;
    data.sym = definite ? 1 : 2;
    call(start);
    for (const int stream : {1, 2, 3}) control(stream) = -1;
    control(4) = 0;
  }

  ~MumpsInstance() override {
    int finalized = 0;
    MPI_Finalized(&finalized);
    if (finalized == 0) call(finish);
  }

  /// The status, which is the same on every rank. Collective.
  int run(Job job) {
    check_in(ranks_);
    call(job);
    return information(1);
  }

  int& control(int k) { return data.icntl[k - 1]; }
  double& real_control(int k) { return data.cntl[k - 1]; }
  int information(int k) const { return data.infog[k - 1]; }
  int own_information(int k) const { return data.info[k - 1]; }

  DMUMPS_STRUC_C data{};

 private:
  void call(Job job) {
    const BackendLock lock(ranks_);
    data.job = job;
    dmumps_c(&data);
  }

  Communicator ranks_;
};

}  // namespace reschur
