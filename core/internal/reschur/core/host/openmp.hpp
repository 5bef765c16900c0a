#pragma once

// The OpenMP runtime that a dependency has brought into the process. The project links to none,
// since its compiler's may not be theirs. Each setting is the calling thread's own.

namespace reschur::openmp {

/// If OpenBLAS was built to take its threads from there. It then has as many as the calling
/// thread's parallel regions, and waits for ever if a region gets fewer.
bool runs_blas();

/// Sets the threads of a parallel region, and returns what they were. A runtime must be there.
int exchange_threads(int threads);

/// If a parallel region that asks for so many threads is sure to get them.
bool grants(int threads);

/// For a scope, every parallel region has one thread, whatever it asks for.
class Serial {
 public:
  Serial();
  ~Serial();
  Serial(const Serial&) = delete;
  Serial& operator=(const Serial&) = delete;

 private:
  int levels_ = 0;
};

}  // namespace reschur::openmp
