#include "ranks/transport.hpp"

#include <mpi.h>

#include <cmath>
#include <cstdint>

namespace reschur::transport {
namespace {

MPI_Comm raw(const Communicator& ranks) { return MPI_Comm_f2c(ranks.handle()); }

/// An MPI type of `size` bytes, so that counts stay far from the limit of an int.
MPI_Datatype make_type(std::size_t size) {
  MPI_Datatype type{};
  MPI_Type_contiguous(static_cast<int>(size), MPI_BYTE, &type);
  MPI_Type_commit(&type);
  return type;
}

void merge_rolls(void* from, void* into, int* count, MPI_Datatype* /*type*/) {
  for (int item = 0; item < *count; ++item) {
    const Roll& other = static_cast<const Roll*>(from)[item];
    Roll& own = static_cast<Roll*>(into)[item];
    for (std::size_t k = 0; k < Roll::width; ++k) {
      own.sums[k] += other.sums[k];
      if (other.maxima[k] > own.maxima[k] || std::isnan(other.maxima[k]))
        own.maxima[k] = other.maxima[k];
    }
  }
}

/// A copy of the communicator, on which our messages cannot meet the application's. It is made
/// once, and freed with the original.
MPI_Comm private_copy(MPI_Comm original) {
  static const int key = [] {
    const auto free_copy = [](MPI_Comm, int, void* value, void*) {
      MPI_Comm copy = MPI_Comm_f2c(static_cast<MPI_Fint>(reinterpret_cast<std::intptr_t>(value)));
      return MPI_Comm_free(&copy);
    };
    int made = 0;
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, free_copy, &made, nullptr);
    return made;
  }();
  std::intptr_t handle = 0;
  int found = 0;
  MPI_Comm_get_attr(original, key, &handle, &found);
  if (found != 0) return MPI_Comm_f2c(static_cast<MPI_Fint>(handle));
  MPI_Comm copy{};
  MPI_Comm_dup(original, &copy);
  handle = MPI_Comm_c2f(copy);
  // NOLINTNEXTLINE(performance-no-int-to-ptr): an attribute is a number of a pointer's size.
  MPI_Comm_set_attr(original, key, reinterpret_cast<void*>(handle));
  return copy;
}

thread_local std::vector<MPI_Request> requests;

}  // namespace

std::pair<int, int> place_in(int handle) {
  std::pair<int, int> place;
  MPI_Comm_rank(MPI_Comm_f2c(handle), &place.first);
  MPI_Comm_size(MPI_Comm_f2c(handle), &place.second);
  return place;
}

void reduce(const Communicator& ranks, Roll& roll) {
  static MPI_Datatype type = make_type(sizeof(Roll));
  static MPI_Op merge = [] {
    MPI_Op made{};
    MPI_Op_create(merge_rolls, 1, &made);
    return made;
  }();
  MPI_Allreduce(MPI_IN_PLACE, &roll, 1, type, merge, raw(ranks));
}

void sum(const Communicator& ranks, std::span<double> values) {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_SUM,
                raw(ranks));
}

void max(const Communicator& ranks, std::span<double> values) {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_MAX,
                raw(ranks));
}

void broadcast(const Communicator& ranks, void* items, int count, std::size_t item_size, int root) {
  MPI_Datatype type = make_type(item_size);
  MPI_Bcast(items, count, type, root, raw(ranks));
  MPI_Type_free(&type);
}

void swap_counts(const Communicator& ranks, const int* given, int* taken) {
  MPI_Alltoall(given, 1, MPI_INT, taken, 1, MPI_INT, raw(ranks));
}

void share_count(const Communicator& ranks, int own, int* all) {
  MPI_Allgather(&own, 1, MPI_INT, all, 1, MPI_INT, raw(ranks));
}

void swap_items(const Communicator& ranks, const void* given, Runs given_runs, void* taken,
                Runs taken_runs, std::size_t item_size) {
  MPI_Datatype type = make_type(item_size);
  MPI_Alltoallv(given, given_runs.counts, given_runs.offsets, type, taken, taken_runs.counts,
                taken_runs.offsets, type, raw(ranks));
  MPI_Type_free(&type);
}

void gather(const Communicator& ranks, std::span<const double> local, double* whole, Runs runs) {
  MPI_Gatherv(local.data(), runs.counts[ranks.rank()], MPI_DOUBLE, whole, runs.counts, runs.offsets,
              MPI_DOUBLE, 0, raw(ranks));
}

void scatter(const Communicator& ranks, const double* whole, Runs runs, std::span<double> local) {
  MPI_Scatterv(whole, runs.counts, runs.offsets, MPI_DOUBLE, local.data(),
               runs.counts[ranks.rank()], MPI_DOUBLE, 0, raw(ranks));
}

void reserve_parcels(std::size_t count) {
  if (requests.size() < count) requests.resize(count);
}

void trade(const Communicator& ranks, const double* given, std::span<const Parcel> given_parcels,
           double* taken, std::span<const Parcel> taken_parcels) {
  MPI_Comm comm = private_copy(raw(ranks));
  int count = 0;
  for (const Parcel& parcel : taken_parcels) {
    MPI_Irecv(taken + parcel.offset, parcel.count, MPI_DOUBLE, parcel.rank, 0, comm,
              &requests[count++]);
  }
  for (const Parcel& parcel : given_parcels) {
    MPI_Isend(given + parcel.offset, parcel.count, MPI_DOUBLE, parcel.rank, 0, comm,
              &requests[count++]);
  }
  MPI_Waitall(count, requests.data(), MPI_STATUSES_IGNORE);
}

}  // namespace reschur::transport
