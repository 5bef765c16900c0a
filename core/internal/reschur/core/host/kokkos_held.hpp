#pragma once

#include <memory>
#include <utility>

#include "reschur/core/host/guest.hpp"

namespace reschur {
namespace detail {

/// Until it is unlisted, the pointer is reset when Kokkos is finalised, or MPI if it uses that.
void list_held(std::shared_ptr<void>* pointer, bool uses_mpi);
void unlist_held(std::shared_ptr<void>* pointer);

}  // namespace detail

/// Owns objects of Trilinos, and lets go of them when Kokkos or MPI is finalised at the latest.
/// Those of a global solver would outlive both, and Trilinos would then complain or abort.
template <class T>
class KokkosHeld {
 public:
  KokkosHeld() = default;
  KokkosHeld(const KokkosHeld&) = delete;
  KokkosHeld& operator=(const KokkosHeld&) = delete;
  ~KokkosHeld() { reset(); }

  template <class... Arguments>
  void emplace(const Communicator& ranks, bool uses_mpi, Arguments&&... arguments) {
    reset();
    ranks_ = ranks;
    const BackendLock lock(ranks);
    auto object = std::make_shared<T>(std::forward<Arguments>(arguments)...);
    detail::list_held(&object_, uses_mpi);
    object_ = std::move(object);
  }

  void reset() {
    if (!object_) return;
    const BackendLock lock(ranks_);
    detail::unlist_held(&object_);
    object_.reset();
  }

  explicit operator bool() const { return object_ != nullptr; }
  T* operator->() const { return static_cast<T*>(object_.get()); }
  T& operator*() const { return *operator->(); }

 private:
  std::shared_ptr<void> object_;
  Communicator ranks_;
};

}  // namespace reschur
