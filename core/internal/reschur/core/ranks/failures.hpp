#pragma once

// How a failure on one rank ends the work of all.
//
// Every collective operation begins with a *roll call*, one reduction of a fixed shape that also
// carries the values of a short sum or maximum. A rank that has failed unwinds to the innermost
// together(), and answers the next roll call from there. The others then unwind to the same place.

#include <memory>
#include <new>

#include "reschur/core/communicator.hpp"

namespace reschur {

/// Memory ran out on some ranks only, so they may have stopped at different points of their work.
class UnevenShortage : public std::bad_alloc {};

namespace detail {

enum class Shortage { is_shared, may_be_uneven };
void run_together(const Communicator& ranks, void (*work)(void*), void* context, Shortage shortage);

}  // namespace detail

/// Runs collective work. If it throws on some rank, every rank throws the first such rank's
/// exception, as Stopped, std::bad_alloc, UnevenShortage or else Error. One rank just calls it.
template <class Work>
void together(const Communicator& ranks, Work work) {
  if (!ranks.is_distributed()) return work();
  detail::run_together(
      ranks, [](void* context) { (*static_cast<Work*>(context))(); }, &work,
      detail::Shortage::may_be_uneven);
}

/// The same for work that has a cheaper alternative. False if memory ran out on all ranks.
template <class Work>
bool fits_in_memory(const Communicator& ranks, Work work) {
  try {
    together(ranks, work);
  } catch (const UnevenShortage&) {
    throw;
  } catch (const std::bad_alloc&) {
    return false;
  }
  return true;
}

/// A bare roll call. It must come right before a collective call of another library.
void check_in(const Communicator& ranks);

/// The base of an object whose destructor is collective. A rank cannot know that the others are
/// letting go of theirs too, so inside together() the object lives on until a later roll call has
/// shown that they have. Making one is collective, and the derived constructor must not throw.
class Collective {
 public:
  explicit Collective(const Communicator& ranks);
  Collective(const Collective&) = delete;
  Collective& operator=(const Collective&) = delete;
  virtual ~Collective();

  struct Retire {
    void operator()(Collective* object) const;
  };

  /// Destroys the objects that all ranks have let go of. It must follow a roll call.
  static void sweep(const Communicator& ranks);

 private:
  Communicator ranks_;
  /// All objects, from the newest to the oldest.
  Collective* next_ = nullptr;
  bool is_retired_ = false;
  /// Some rank has let go of its own, and will not join a destructor outside sweep().
  bool is_orphan_ = false;
};

template <class T>
using CollectivePtr = std::unique_ptr<T, Collective::Retire>;

}  // namespace reschur
