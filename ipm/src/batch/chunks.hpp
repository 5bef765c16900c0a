#pragma once

#include <functional>
#include <optional>

#include "reschur/ipm/solver.hpp"

namespace reschur {

/// A run of a batch's problems. They are solved in order by one new solver, and share its analysis,
/// factors and optima. Since the runs do not depend on the threads, neither do the answers.
struct Chunk {
  Index begin;
  Index end;
  /// Says when to stop, and shows nothing.
  Observer& observer;
};

/// That of each but the last. A longer one would share more, and leave more threads idle.
Index chunk_length(Index count);

/// Gives a thread its next chunk, while there is one.
using NextChunk = std::function<std::optional<Chunk>()>;

/// Calls `work` once on each of up to so many threads. They get no more chunks once one has thrown,
/// or once the observer has asked to stop, in which case it returns false. Only the calling thread
/// asks the observer, which may be null.
bool share_chunks(Index count, int threads, Observer* observer,
                  const std::function<void(const NextChunk&)>& work);

}  // namespace reschur
