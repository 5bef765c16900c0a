#pragma once

// The messages between ranks, as MPI sends them. Nothing here knows of failures: a function is
// called right after a roll call, and allocates nothing, so every rank gets to it and through it.

#include <array>
#include <span>

#include "reschur/core/communicator.hpp"

namespace reschur::transport {

/// This process's rank, and their number, in the communicator whose Fortran handle is given.
std::pair<int, int> place_in(int handle);

/// What a roll call carries. Its shape never changes, so any two of them match.
struct Roll {
  static constexpr std::size_t width = 8;
  std::array<double, width> sums{};
  /// A NaN is the largest.
  std::array<double, width> maxima{};
};

void reduce(const Communicator& ranks, Roll& roll);
void sum(const Communicator& ranks, std::span<double> values);
void max(const Communicator& ranks, std::span<double> values);

void broadcast(const Communicator& ranks, void* items, int count, std::size_t item_size, int root);

/// Sends given[r] to rank r, and sets taken[r] to what that sent.
void swap_counts(const Communicator& ranks, const int* given, int* taken);
/// Sends the one value to all ranks.
void share_count(const Communicator& ranks, int own, int* all);

/// A run of items for each rank.
struct Runs {
  const int* counts;
  const int* offsets;
};

void swap_items(const Communicator& ranks, const void* given, Runs given_runs, void* taken,
                Runs taken_runs, std::size_t item_size);
void gather(const Communicator& ranks, std::span<const double> local, double* whole, Runs runs);
void scatter(const Communicator& ranks, const double* whole, Runs runs, std::span<double> local);

/// A run of values that goes to one rank, or comes from one.
struct Parcel {
  int rank;
  int offset;
  int count;
};

/// Before the roll call: makes room for a trade of so many parcels on this thread.
void reserve_parcels(std::size_t count);
void trade(const Communicator& ranks, const double* given, std::span<const Parcel> given_parcels,
           double* taken, std::span<const Parcel> taken_parcels);

}  // namespace reschur::transport
