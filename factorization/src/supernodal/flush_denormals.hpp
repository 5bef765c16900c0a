#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace reschur {

/// Treats subnormal numbers as zero on this thread, for a scope. Fill-in often decays into their
/// range in single precision, where x86 processors are a hundred times slower.
class FlushDenormals {
 public:
#ifdef __SSE2__
  FlushDenormals() { _mm_setcsr(previous_ | flush_outputs | flush_inputs); }
  ~FlushDenormals() { _mm_setcsr(previous_); }

 private:
  static constexpr unsigned flush_outputs = 0x8000;
  static constexpr unsigned flush_inputs = 0x0040;
  unsigned previous_ = _mm_getcsr();
#endif
};

}  // namespace reschur
