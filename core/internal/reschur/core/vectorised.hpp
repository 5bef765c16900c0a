#pragma once

// Loops whose vector instructions are chosen at run time, on x86-64. The compilers' own
// target_clones would do for GCC 12 on Linux alone.

#include <cstdint>

/// Marks a function with loops that vectorised work calls. Clang would otherwise be free to leave
/// it a function of its own, with the oldest instructions.
#define RESCHUR_INLINED [[gnu::always_inline]] inline

namespace reschur {

enum class VectorUnit : std::uint8_t { basic, avx2, avx512 };
/// The widest that this processor has.
extern const VectorUnit vector_unit;

/// Four neighbouring entries of any array. Clang would lose the alignment in an alias, and in a
/// reference that a function takes or returns.
// NOLINTNEXTLINE(modernize-use-using)
typedef double FourLanes __attribute__((vector_size(32), aligned(alignof(double)), may_alias));

inline FourLanes* lanes_at(double* first) { return reinterpret_cast<FourLanes*>(first); }
inline const FourLanes* lanes_at(const double* first) {
  return reinterpret_cast<const FourLanes*>(first);
}

#ifdef __x86_64__
namespace detail {

template <class Work>
[[gnu::flatten, gnu::noinline]] auto with_sse2(Work work) {
  return work();
}

template <class Work>
[[gnu::flatten, gnu::target("avx2,fma,bmi,bmi2")]] auto with_avx2(Work work) {
  return work();
}

template <class Work>
[[gnu::flatten, gnu::target("avx512f,avx512vl,avx512dq,avx512bw,fma,bmi,bmi2")]] auto with_avx512(
    Work work) {
  return work();
}

}  // namespace detail
#endif

/// Calls `work`, of which there is a copy for each VectorUnit. It should capture by value, so that
/// its stores cannot seem to change what it has captured.
template <class Work>
RESCHUR_INLINED auto vectorised(Work work) {
#ifdef __x86_64__
  if (vector_unit == VectorUnit::avx512) return detail::with_avx512(work);
  if (vector_unit == VectorUnit::avx2) return detail::with_avx2(work);
  return detail::with_sse2(work);
#else
  return work();
#endif
}

}  // namespace reschur
