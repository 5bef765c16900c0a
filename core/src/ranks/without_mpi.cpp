// Takes the place of transport.cpp and mpi_session.cpp in a build without MPI. No Communicator then
// has several ranks, so no message is ever sent.

#include <cstdlib>

#include "ranks/transport.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/mpi_session.hpp"

namespace reschur {
namespace {

[[noreturn]] void refuse_ranks() { throw Error(lack_of("MPI")); }

}  // namespace

int require_mpi(const Communicator&) { refuse_ranks(); }
bool is_mpi_at_hand(const Communicator&) { return false; }

/// Under a launcher, each process would solve the whole model and write the same files.
MpiSession::MpiSession() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    const char* value = std::getenv(name);
    if (value != nullptr && std::atoi(value) > 1) refuse_ranks();
  }
}

MpiSession::~MpiSession() = default;

namespace transport {

std::pair<int, int> place_in(int) { refuse_ranks(); }
void reduce(const Communicator&, Roll&) { refuse_ranks(); }
void sum(const Communicator&, std::span<double>) { refuse_ranks(); }
void max(const Communicator&, std::span<double>) { refuse_ranks(); }
void broadcast(const Communicator&, void*, int, std::size_t, int) { refuse_ranks(); }
void swap_counts(const Communicator&, const int*, int*) { refuse_ranks(); }
void share_count(const Communicator&, int, int*) { refuse_ranks(); }
void swap_items(const Communicator&, const void*, Runs, void*, Runs, std::size_t) {
  refuse_ranks();
}
void gather(const Communicator&, std::span<const double>, double*, Runs) { refuse_ranks(); }
void scatter(const Communicator&, const double*, Runs, std::span<double>) { refuse_ranks(); }
void reserve_parcels(std::size_t) { refuse_ranks(); }
void trade(const Communicator&, const double*, std::span<const Parcel>, double*,
           std::span<const Parcel>) {
  refuse_ranks();
}

}  // namespace transport
}  // namespace reschur
