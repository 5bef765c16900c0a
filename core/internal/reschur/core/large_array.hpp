#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <memory>
#include <new>

namespace reschur {

struct FreeMemory {
  void operator()(void* memory) const { std::free(memory); }
};

template <class T>
using LargeArray = std::unique_ptr<T, FreeMemory>;

/// Uninitialised, and in huge pages where the system has them: a solve streams through the whole
/// factor, and would otherwise miss the TLB every 4 KiB.
template <class T>
LargeArray<T> make_large_array(std::size_t count) {
  constexpr std::size_t huge_page = 2 << 20;  // As on x86-64.
  constexpr std::size_t cache_line = 64;
  const std::size_t alignment = count * sizeof(T) >= 2 * huge_page ? huge_page : cache_line;
  const std::size_t bytes = (count * sizeof(T) / alignment + 1) * alignment;
  LargeArray<T> array(static_cast<T*>(std::aligned_alloc(alignment, bytes)));
  if (!array) throw std::bad_alloc();
  if (alignment == huge_page) madvise(array.get(), bytes, MADV_HUGEPAGE);
  return array;
}

}  // namespace reschur
