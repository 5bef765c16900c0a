#include "reschur/core/host/openmp.hpp"

#include <cblas.h>
#include <dlfcn.h>

#include "reschur/core/host/guest.hpp"

namespace reschur::openmp {
namespace {

template <class Function>
Function* find(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

/// All are null if there is no runtime.
struct Functions {
  int (*threads)() = find<int()>("omp_get_max_threads");
  void (*set_threads)(int) = find<void(int)>("omp_set_num_threads");
  int (*levels)() = find<int()>("omp_get_max_active_levels");
  void (*set_levels)(int) = find<void(int)>("omp_set_max_active_levels");
  int (*is_dynamic)() = find<int()>("omp_get_dynamic");
  int (*thread_limit)() = find<int()>("omp_get_thread_limit");
};

const Functions& runtime() {
  static const Functions functions;
  return functions;
}

}  // namespace

bool runs_blas() {
  static const bool answer =
      openblas_get_parallel() == OPENBLAS_OPENMP && runtime().threads != nullptr;
  return answer;
}

int exchange_threads(int threads) {
  const int previous = runtime().threads();
  runtime().set_threads(threads);
  return previous;
}

/// In a forked child, GCC's runtime would wait for the threads of the parent.
bool grants(int threads) {
  return fork_depth() == 0 && runtime().levels() > 0 && runtime().is_dynamic() == 0 &&
         runtime().thread_limit() >= threads;
}

Serial::Serial() {
  if (runtime().levels == nullptr) return;
  levels_ = runtime().levels();
  runtime().set_levels(0);
}

Serial::~Serial() {
  if (runtime().levels != nullptr) runtime().set_levels(levels_);
}

}  // namespace reschur::openmp
