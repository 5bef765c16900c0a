#pragma once

#include <cstddef>
#include <vector>

namespace reschur {

/// Keeps the memory of the latest Vectors to be destroyed, for the next of those sizes. Work that
/// is repeated then allocates none.
class VectorPool {
 public:
  VectorPool() = default;
  VectorPool(const VectorPool&) = delete;
  VectorPool& operator=(const VectorPool&) = delete;
  ~VectorPool() { clear(); }
  void clear();

  /// While this lasts, the Vectors of this thread use that pool, or none if it is null.
  class Scope {
   public:
    explicit Scope(VectorPool* pool);
    ~Scope();
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

   private:
    VectorPool* previous_;
  };

  /// Null if it has no block of that size.
  void* take(std::size_t bytes);
  void give(void* memory, std::size_t bytes) noexcept;

 private:
  struct Block {
    void* memory;
    std::size_t bytes;
  };
  /// The oldest first.
  std::vector<Block> blocks_;
};

}  // namespace reschur
