#pragma once

#include <cstddef>

namespace reschur {

/// As operator new and delete, but each thread keeps up to a megabyte of small blocks for its next
/// requests. A solve makes some hundred vectors, and a re-solve the same again.
void* allocate_recycled(std::size_t bytes);
void recycle(void* memory, std::size_t bytes);

}  // namespace reschur
