#pragma once

#include <functional>

#include "reschur/ipm/solver.hpp"

namespace reschur {

/// A run of a batch's problems. They are solved in order by one new solver, and share its analysis
/// and factors. Since the runs do not depend on the threads, neither do the answers.
struct Chunk {
  Index begin;
  Index end;
  /// The thread that has it, from 0. It has one at a time.
  int thread;
  /// Says when to stop, and shows nothing.
  Observer& observer;
};

/// That of each but the last. A longer one would share more, and leave more threads idle.
Index chunk_length(Index count);

/// Calls `work` for each chunk, on up to so many threads. It begins no more once one has thrown, or
/// once the observer has asked to stop, in which case it returns false. Only the calling thread
/// asks the observer, which may be null.
bool for_chunks(Index count, int threads, Observer* observer,
                const std::function<void(const Chunk&)>& work);

}  // namespace reschur
