#include "algebra/recycling.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <new>
#include <utility>

#include "reschur/core/large_array.hpp"
#include "reschur/core/vector_pool.hpp"

namespace reschur {
namespace {

#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t largest_recycled = 0;  // So that a use after free is seen.
#else
constexpr std::size_t largest_recycled = 1 << 14;
#endif
constexpr std::size_t most_recycled_bytes = 1 << 20;
/// More vectors than a re-solve has at one time.
constexpr std::size_t most_pooled_blocks = 64;

struct FreeBlock {
  FreeBlock* next;
};

/// It has no destructor, since a static vector may be destroyed after the thread's own objects.
struct FreeLists {
  /// By the logarithms of their sizes.
  std::array<FreeBlock*, std::bit_width(largest_recycled) + 1> heads;
  std::size_t bytes;
  bool has_drain;
  /// It goes before the lists, if there is one.
  VectorPool* pool;
};
thread_local FreeLists free_lists{};

/// In a shared library each mention of a thread's variable is a call, unless this hides it.
[[gnu::noinline]] FreeLists& own_lists() { return free_lists; }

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

VectorPool::Scope::Scope(VectorPool* pool) : previous_(free_lists.pool) {
  if (pool != nullptr) pool->blocks_.reserve(most_pooled_blocks);
  free_lists.pool = largest_recycled > 0 ? pool : nullptr;
}
VectorPool::Scope::~Scope() { free_lists.pool = previous_; }

void VectorPool::clear() {
  for (const Block& block : blocks_) ::operator delete(block.memory);
  blocks_.clear();
}

void* VectorPool::take(std::size_t bytes) {
  const auto found = std::ranges::find(blocks_.rbegin(), blocks_.rend(), bytes, &Block::bytes);
  if (found == blocks_.rend()) return nullptr;
  void* const memory = found->memory;
  blocks_.erase(std::next(found).base());
  return memory;
}

void VectorPool::give(void* memory, std::size_t bytes) noexcept {
  if (blocks_.size() == most_pooled_blocks) {
    ::operator delete(blocks_.front().memory);
    blocks_.erase(blocks_.begin());
  }
  blocks_.push_back({memory, bytes});
}

void* allocate_recycled(std::size_t bytes) {
  FreeLists& lists = own_lists();
  if (void* const kept = lists.pool != nullptr ? lists.pool->take(bytes) : nullptr) return kept;
  if (bytes > largest_recycled) {
    void* memory = ::operator new(bytes);
    advise_huge_pages(memory, bytes);
    return memory;
  }
  FreeBlock*& head = lists.heads[std::bit_width(bytes - 1)];
  if (head == nullptr) return ::operator new(std::bit_ceil(bytes));
  lists.bytes -= std::bit_ceil(bytes);
  return std::exchange(head, head->next);
}

void recycle(void* memory, std::size_t bytes) {
  FreeLists& lists = own_lists();
  if (lists.pool != nullptr) return lists.pool->give(memory, bytes);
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
