#include "reschur/core/ranks/failures.hpp"

#include <cstdio>
#include <exception>
#include <mutex>
#include <utility>

#include "ranks/roll_call.hpp"
#include "reschur/core/error.hpp"

namespace reschur {
namespace {

/// It is no std::exception, so that handlers on the way let it pass.
struct PeerFailure {};

/// What the roll call that showed a failure said.
struct Casualties {
  int first_rank = 0;
  int count = 0;
};

/// Until together() has dealt with them, this rank joins no further roll call.
thread_local Casualties casualties;
/// The calls of together() that this thread is inside.
thread_local int scope_depth = 0;

/// It has a fixed size, since it may have to be told without memory.
struct Failure {
  enum class Kind { none, stopped, memory, uneven_memory, error };
  static constexpr std::size_t longest_message = 4000;

  Kind kind = Kind::none;
  std::array<char, longest_message> message;

  void set_error(const char* text) {
    kind = Kind::error;
    std::snprintf(message.data(), message.size(), "%s", text);
  }
};

/// The last maximum is higher for a lower rank, and zero if none has failed.
void answer(const Communicator& ranks, transport::Roll& roll, bool has_failed) {
  roll.maxima.back() = has_failed ? ranks.size() - ranks.rank() : 0;
  roll.sums.back() = has_failed ? 1 : 0;
  transport::reduce(ranks, roll);
  casualties = {ranks.size() - static_cast<int>(roll.maxima.back()),
                static_cast<int>(roll.sums.back())};
}

void run_locally(const Communicator& ranks, void (*work)(void*), void* context, Failure& failure) {
  try {
    work(context);
  } catch (const Stopped&) {
    failure.kind = Failure::Kind::stopped;
  } catch (const UnevenShortage&) {
    failure.kind = Failure::Kind::uneven_memory;
  } catch (const std::bad_alloc&) {
    failure.kind = Failure::Kind::memory;
  } catch (const std::exception& error) {
    failure.set_error(error.what());
  } catch (...) {
    if (!ranks.is_distributed()) throw;
    // If this is a PeerFailure, the first failed rank's account replaces it.
    failure.set_error("an exception was thrown that is no std::exception");
  }
}

[[noreturn]] void throw_failure(const Failure& failure) {
  if (failure.kind == Failure::Kind::stopped) throw Stopped();
  if (failure.kind == Failure::Kind::memory) throw std::bad_alloc();
  if (failure.kind == Failure::Kind::uneven_memory) throw UnevenShortage();
  throw Error(failure.message.data());
}

std::mutex collectives_mutex;
Collective* newest_collective = nullptr;

}  // namespace

void call_roll(const Communicator& ranks, transport::Roll& roll) {
  if (casualties.count == 0) answer(ranks, roll, false);
  if (casualties.count > 0) throw PeerFailure();
}

void check_in(const Communicator& ranks) {
  if (!ranks.is_distributed()) return;
  transport::Roll roll;
  call_roll(ranks, roll);
}

void detail::run_together(const Communicator& ranks, void (*work)(void*), void* context,
                          Shortage shortage) {
  Failure failure;
  if (!ranks.is_distributed()) {
    run_locally(ranks, work, context, failure);
    if (failure.kind != Failure::Kind::none) throw_failure(failure);
    return;
  }
  // A rank that has failed before this point belongs to the enclosing scope.
  check_in(ranks);
  ++scope_depth;
  run_locally(ranks, work, context, failure);
  --scope_depth;
  transport::Roll roll;
  if (casualties.count == 0) answer(ranks, roll, failure.kind != Failure::Kind::none);
  const Casualties found = std::exchange(casualties, {});
  if (scope_depth == 0) Collective::sweep(ranks);
  if (found.count == 0) return;
  const bool is_uneven = shortage == Shortage::may_be_uneven && found.count < ranks.size();
  if (failure.kind == Failure::Kind::memory && is_uneven)
    failure.kind = Failure::Kind::uneven_memory;
  transport::broadcast(ranks, &failure, 1, sizeof failure, found.first_rank);
  throw_failure(failure);
}

Collective::Collective(const Communicator& ranks) : ranks_(ranks) {
  if (!ranks.is_distributed()) return;
  check_in(ranks);
  sweep(ranks);
  const std::lock_guard lock(collectives_mutex);
  next_ = std::exchange(newest_collective, this);
}

Collective::~Collective() {
  if (!ranks_.is_distributed()) return;
  const std::lock_guard lock(collectives_mutex);
  Collective** link = &newest_collective;
  while (*link != this) link = &(*link)->next_;
  *link = next_;
}

void Collective::Retire::operator()(Collective* object) const {
  if (object->ranks_.is_distributed() && (scope_depth > 0 || object->is_orphan_)) {
    object->is_retired_ = true;
  } else {
    delete object;
  }
}

void Collective::sweep(const Communicator& ranks) {
  // The lock is not held over a message, as other threads may have other communicators.
  const auto own_after = [&](Collective* object) {
    const std::lock_guard lock(collectives_mutex);
    object = object != nullptr ? object->next_ : newest_collective;
    while (object != nullptr && object->ranks_.handle() != ranks.handle()) object = object->next_;
    return object;
  };
  for (Collective* next = own_after(nullptr); next != nullptr;) {
    Collective* const object = std::exchange(next, own_after(next));
    double retired = object->is_retired_ ? 1 : 0;
    transport::sum(ranks, {&retired, 1});
    object->is_orphan_ = retired > 0;
    if (retired == ranks.size()) delete object;
  }
}

}  // namespace reschur
