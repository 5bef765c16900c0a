#include "reschur/core/host/kokkos_held.hpp"

#include <mpi.h>

#include <Kokkos_Core.hpp>
#include <map>
#include <mutex>

namespace reschur::detail {
namespace {

struct HeldList {
  void release(bool only_of_mpi) {
    const std::lock_guard lock(mutex);
    std::erase_if(uses_mpi, [&](const auto& entry) {
      if (only_of_mpi && !entry.second) return false;
      entry.first->reset();
      return true;
    });
  }

  std::mutex mutex;
  std::map<std::shared_ptr<void>*, bool> uses_mpi;
  bool watches_kokkos = false;
  bool watches_mpi = false;
};

/// It is never destroyed, as both may be finalised at exit.
HeldList& held_list() {
  static auto* const list = new HeldList;
  return *list;
}

/// The attributes of MPI_COMM_SELF are deleted first of all in MPI_Finalize().
void watch_mpi() {
  const auto at_end = [](MPI_Comm /*self*/, int /*key*/, void* /*value*/, void* /*state*/) -> int {
    held_list().release(true);
    return MPI_SUCCESS;
  };
  int key = MPI_KEYVAL_INVALID;
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, at_end, &key, nullptr);
  MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr);
  MPI_Comm_free_keyval(&key);
}

}  // namespace

void list_held(std::shared_ptr<void>* pointer, bool uses_mpi) {
  HeldList& list = held_list();
  const std::lock_guard lock(list.mutex);
  if (!std::exchange(list.watches_kokkos, true))
    Kokkos::push_finalize_hook([] { held_list().release(false); });
  if (uses_mpi && !std::exchange(list.watches_mpi, true)) watch_mpi();
  list.uses_mpi[pointer] = uses_mpi;
}

void unlist_held(std::shared_ptr<void>* pointer) {
  const std::lock_guard lock(held_list().mutex);
  held_list().uses_mpi.erase(pointer);
}

}  // namespace reschur::detail
