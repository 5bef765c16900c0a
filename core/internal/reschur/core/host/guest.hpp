#pragma once

// What keeps the dependencies' global state from harming the host process, or another solve in it.

#include <array>

#include "reschur/core/communicator.hpp"

namespace reschur {

/// Held over each call of Trilinos, MUMPS or hypre, and of MPI for them, as none is safe in two
/// threads. A thread may hold several. On several ranks it holds nothing, since ranks could then
/// wait for different threads of each other.
class BackendLock {
 public:
  explicit BackendLock(const Communicator& ranks = {});
  ~BackendLock();
  BackendLock(const BackendLock&) = delete;
  BackendLock& operator=(const BackendLock&) = delete;

 private:
  bool is_held_;
};

/// For a scope, rand() and srand() work on a state of their own, and the host's sequence then goes
/// on where it was. One thread at a time has such a scope.
class OwnRandomState {
 public:
  OwnRandomState();
  ~OwnRandomState();
  OwnRandomState(const OwnRandomState&) = delete;
  OwnRandomState& operator=(const OwnRandomState&) = delete;

 private:
  /// The size of the C library's own, so that a seed gives the usual numbers.
  alignas(int) std::array<char, 128> state_{};
  char* previous_;
};

/// For a program's main(). OpenBLAS starts its threads as it is loaded, and they spin for about a
/// tenth of a second, on the processors that a short solve needs. It starts them again on demand.
void stop_blas_threads();

/// How many calls of fork() lie between the first process and this one.
int fork_depth();

}  // namespace reschur
