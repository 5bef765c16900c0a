#pragma once

// Memory in huge pages, where the system has them. A loop through a large array would otherwise
// miss the TLB every 4 KiB, and take a page fault there the first time.

#include <cstdlib>
#include <memory>
#include <new>
#include <vector>

#include "reschur/core/host/platform.hpp"

namespace reschur {

inline constexpr std::size_t huge_page = 2 << 20;  // As on x86-64.
inline constexpr std::size_t cache_line = 64;

struct FreeMemory {
  void operator()(void* memory) const { std::free(memory); }
};

template <class T>
using LargeArray = std::unique_ptr<T, FreeMemory>;

/// Uninitialised, and in small pages, so that the part which is never reached costs nothing.
template <class T>
LargeArray<T> make_sparing_array(std::size_t count, std::size_t alignment = cache_line) {
  const std::size_t bytes = (count * sizeof(T) / alignment + 1) * alignment;
  LargeArray<T> array(static_cast<T*>(std::aligned_alloc(alignment, bytes)));
  if (!array) throw std::bad_alloc();
  return array;
}

/// Uninitialised.
template <class T>
LargeArray<T> make_large_array(std::size_t count) {
  if (count * sizeof(T) < 2 * huge_page) return make_sparing_array<T>(count);
  LargeArray<T> array = make_sparing_array<T>(count, huge_page);
  platform::advise_huge_pages(array.get(), (count * sizeof(T) / huge_page + 1) * huge_page);
  return array;
}

/// For memory that has not been touched yet.
inline void advise_huge_pages(void* memory, std::size_t bytes) {
  if (bytes >= huge_page) platform::advise_huge_pages(memory, bytes);
}

/// Reserves room in an empty vector.
template <class T>
void reserve_large(std::vector<T>& vector, std::size_t count) {
  vector.reserve(count);
  advise_huge_pages(vector.data(), count * sizeof(T));
}

}  // namespace reschur
