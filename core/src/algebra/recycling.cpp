#include "algebra/recycling.hpp"

#include <array>
#include <bit>
#include <new>
#include <utility>

#include "reschur/core/large_array.hpp"

namespace reschur {
namespace {

#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t largest_recycled = 0;  // So that a use after free is seen.
#else
constexpr std::size_t largest_recycled = 1 << 14;
#endif
constexpr std::size_t most_recycled_bytes = 1 << 20;

struct FreeBlock {
  FreeBlock* next;
};

/// It has no destructor, since a static vector may be destroyed after the thread's own objects.
struct FreeLists {
  /// By the logarithms of their sizes.
  std::array<FreeBlock*, std::bit_width(largest_recycled) + 1> heads;
  std::size_t bytes;
  bool has_drain;
};
thread_local FreeLists free_lists{};

/// Empties the lists when the thread ends, and leaves no room in them.
struct Drain {
  ~Drain() {
    for (FreeBlock*& head : free_lists.heads) {
      while (head != nullptr) ::operator delete(std::exchange(head, head->next));
    }
    free_lists.bytes = most_recycled_bytes;
  }
};

}  // namespace

void* allocate_recycled(std::size_t bytes) {
  if (bytes > largest_recycled) {
    void* memory = ::operator new(bytes);
    advise_huge_pages(memory, bytes);
    return memory;
  }
  FreeLists& lists = free_lists;
  FreeBlock*& head = lists.heads[std::bit_width(bytes - 1)];
  if (head == nullptr) return ::operator new(std::bit_ceil(bytes));
  lists.bytes -= std::bit_ceil(bytes);
  return std::exchange(head, head->next);
}

void recycle(void* memory, std::size_t bytes) {
  FreeLists& lists = free_lists;
  if (bytes > largest_recycled || lists.bytes >= most_recycled_bytes)
    return ::operator delete(memory);
  if (!std::exchange(lists.has_drain, true)) {
    thread_local const Drain drain;
  }
  FreeBlock*& head = lists.heads[std::bit_width(bytes - 1)];
  head = new (memory) FreeBlock{head};
  lists.bytes += std::bit_ceil(bytes);
}

}  // namespace reschur
