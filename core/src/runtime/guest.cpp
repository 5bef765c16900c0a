#include "reschur/core/host/guest.hpp"

#include <cblas.h>
#include <dlfcn.h>
#include <pthread.h>

#include <atomic>
#include <cstdlib>
#include <mutex>
#include <new>
#include <utility>

#include "reschur/core/host/openmp.hpp"
#include "reschur/core/machine.hpp"

namespace reschur {
namespace {

std::mutex backend_mutex;
thread_local int backend_locks = 0;
std::mutex random_mutex;
std::atomic<int> forks = 0;

/// Without OpenMP, OpenBLAS has one number of threads for the process. While any solve needs it to
/// be 1, it is.
struct BlasUsers {
  /// From one number to another, where 0 is outside any scope.
  void move(int from, int to) {
    const std::lock_guard lock(mutex);
    if (count == 0) hosts_threads = openblas_get_num_threads();
    count += (to > 0 ? 1 : 0) - (from > 0 ? 1 : 0);
    serial += (to == 1 ? 1 : 0) - (from == 1 ? 1 : 0);
    if (to > 1) wanted = to;
    const int threads = count == 0 ? hosts_threads : serial > 0 ? 1 : wanted;
    if (threads != openblas_get_num_threads()) openblas_set_num_threads(threads);
  }

  std::mutex mutex;
  int count = 0;
  int serial = 0;
  int wanted = 1;
  int hosts_threads = 1;
} blas_users;

thread_local int own_blas_threads = 0;

/// The child has none of the other threads, which may have held a lock or been inside a solve.
void start_child() {
  ++forks;
  if (backend_locks == 0) new (&backend_mutex) std::mutex;
  new (&blas_users.mutex) std::mutex;
  const bool had_users = blas_users.count > 0;
  blas_users.count = own_blas_threads > 0 ? 1 : 0;
  blas_users.serial = own_blas_threads == 1 ? 1 : 0;
  if (had_users && blas_users.count == 0) openblas_set_num_threads(blas_users.hosts_threads);
  random_mutex.unlock();
}

/// A fork waits for the host's own random state to be back.
[[maybe_unused]] const int fork_handlers =
    pthread_atfork([] { random_mutex.lock(); }, [] { random_mutex.unlock(); }, start_child);

}  // namespace

BackendLock::BackendLock(const Communicator& ranks) : is_held_(!ranks.is_distributed()) {
  if (is_held_ && backend_locks++ == 0) backend_mutex.lock();
}

BackendLock::~BackendLock() {
  if (is_held_ && --backend_locks == 0) backend_mutex.unlock();
}

/// In the GNU C library, rand() draws from the state of random().
OwnRandomState::OwnRandomState() {
  random_mutex.lock();
  previous_ = initstate(1, state_.data(), state_.size());
}

OwnRandomState::~OwnRandomState() {
  setstate(previous_);
  random_mutex.unlock();
}

void stop_blas_threads() {
  if (openblas_get_parallel() != OPENBLAS_THREAD) return;
  // Setting the number would start them again, so that comes first.
  openblas_set_num_threads(1);
  // It is what OpenBLAS itself calls before a fork, but no header declares it.
  if (void* const stop = dlsym(RTLD_DEFAULT, "blas_thread_shutdown_"))
    reinterpret_cast<int (*)()>(stop)();
}

int fork_depth() { return forks; }

BlasThreads::BlasThreads(int threads) {
  if (openmp::runs_blas()) {
    previous_ = openmp::exchange_threads(threads > 1 && openmp::grants(threads) ? threads : 1);
    return;
  }
  previous_ = std::exchange(own_blas_threads, threads);
  if (threads != previous_) blas_users.move(previous_, threads);
}

BlasThreads::~BlasThreads() {
  if (openmp::runs_blas()) {
    openmp::exchange_threads(previous_);
    return;
  }
  const int threads = std::exchange(own_blas_threads, previous_);
  if (threads != previous_) blas_users.move(threads, previous_);
}

}  // namespace reschur
