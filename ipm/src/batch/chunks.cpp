#include "batch/chunks.hpp"

#include <atomic>
#include <bit>
#include <chrono>
#include <cmath>
#include <condition_variable>
#include <mutex>

#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// One thread's view of whether to stop.
class StopSignal : public Observer {
 public:
  StopSignal(std::atomic<bool>& flag, Observer* source) : flag_(flag), source_(source) {}
  bool should_stop() override {
    if (!flag_ && source_ != nullptr && source_->should_stop()) flag_ = true;
    return flag_;
  }

 private:
  std::atomic<bool>& flag_;
  Observer* source_;
};

/// The helpers that are at work.
class Crew {
 public:
  void add(int change) {
    const std::lock_guard lock(mutex_);
    count_ += change;
    changed_.notify_one();
  }
  /// False if some still are, after a time too short to notice.
  bool wait() {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, std::chrono::milliseconds(10), [this] { return count_ == 0; });
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  int count_ = 0;
};

}  // namespace

Index chunk_length(Index count) {
  // Most batches, and most numbers of threads, are multiples of powers of two.
  return static_cast<Index>(std::bit_ceil(static_cast<unsigned>(std::ceil(std::sqrt(count) / 2))));
}

bool share_chunks(Index count, int threads, Observer* observer,
                  const std::function<void(const NextChunk&)>& work) {
  if (count == 0) return true;
  const long long length = chunk_length(count);
  std::atomic<long long> next = 0;
  std::atomic<bool> stops = false;
  Crew helpers;
  const auto serve = [&](int thread) {
    StopSignal signal(stops, thread == 0 ? observer : nullptr);
    work([&]() -> std::optional<Chunk> {
      const long long begin = next.fetch_add(length);
      if (begin >= count || signal.should_stop()) return std::nullopt;
      return Chunk{static_cast<Index>(begin),
                   static_cast<Index>(std::min<long long>(begin + length, count)), signal};
    });
    while (thread == 0 && !helpers.wait()) signal.should_stop();
  };
  try_in_parallel(static_cast<int>(std::min<long long>(threads, (count - 1) / length + 1)),
                  [&](int thread) {
                    const int helper = thread > 0 ? 1 : 0;
                    helpers.add(helper);
                    try {
                      serve(thread);
                    } catch (...) {
                      stops = true;
                      helpers.add(-helper);
                      throw;
                    }
                    helpers.add(-helper);
                  });
  return !stops;
}

}  // namespace reschur
