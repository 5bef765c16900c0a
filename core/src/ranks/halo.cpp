#include "ranks/halo.hpp"

#include <algorithm>

#include "reschur/core/large_array.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur {
namespace {

/// The longest run of k in 0..size − 1 for which `holds` is true.
template <class Predicate>
std::pair<Index, Index> longest_run(Index size, Predicate holds) {
  std::pair<Index, Index> longest;
  for (Index begin = 0, end = 0; begin < size; begin = ++end) {
    while (end < size && holds(end)) ++end;
    if (end - begin > longest.second - longest.first) longest = {begin, end};
  }
  return longest;
}

void add_to_parcels(std::vector<transport::Parcel>& parcels, int rank, Index place) {
  if (parcels.empty() || parcels.back().rank != rank) parcels.push_back({rank, place, 0});
  ++parcels.back().count;
}

}  // namespace

Halo::Halo(const Layout& columns, const CompressedMatrix& rows) : ranks_(columns.communicator()) {
  const std::vector<Index> ghosts = number_ghosts(columns, rows.indices);
  ghosts_ = static_cast<Index>(ghosts.size());
  find_inner_rows(rows, columns.size());
  global_ghosts_ = ranks_.sum(ghosts_);
  if (global_ghosts_ > 0) order_ghosts(columns, ghosts);
}

std::vector<Index> Halo::number_ghosts(const Layout& columns, const std::vector<Index>& indices) {
  const Index first = columns.first();
  const Index own = columns.size();
  std::vector<std::pair<Index, Index>> foreign;
  reserve_large(slots_, indices.size());
  slots_.resize(indices.size());
  for (Index p = 0; p < std::ssize(indices); ++p) {
    const Index j = indices[p];
    if (j >= first && j - first < own) {
      slots_[p] = j - first;
    } else if (j >= 0 && j < columns.global_size()) {
      foreign.emplace_back(j, p);
    }
  }
  std::vector<Index> ghosts;
  // Where ghosts are this common, a table over all columns is no longer than their list.
  if (std::ssize(foreign) > columns.global_size() / 2) {
    std::vector<Index> table(columns.global_size());
    for (const auto& [j, p] : foreign) table[j] = 1;
    for (Index j = 0; j < columns.global_size(); ++j) {
      if (table[j] == 0) continue;
      table[j] = own + static_cast<Index>(ghosts.size());
      ghosts.push_back(j);
    }
    for (const auto& [j, p] : foreign) slots_[p] = table[j];
    return ghosts;
  }
  std::ranges::sort(foreign);
  for (const auto& [j, p] : foreign) {
    if (ghosts.empty() || ghosts.back() != j) ghosts.push_back(j);
    slots_[p] = own + static_cast<Index>(ghosts.size()) - 1;
  }
  return ghosts;
}

void Halo::find_inner_rows(const CompressedMatrix& rows, Index own) {
  if (ghosts_ == 0 || rows.starts.empty() || rows.starts.front() != 0 ||
      rows.starts.back() != rows.entries() || !std::ranges::is_sorted(rows.starts)) {
    return;
  }
  inner_ = longest_run(rows.lines(), [&](Index i) {
    return std::all_of(slots_.begin() + rows.starts[i], slots_.begin() + rows.starts[i + 1],
                       [own](Index slot) { return slot < own; });
  });
  std::vector<char> is_met(own + ghosts_);
  for (Index p = 0; p < rows.starts[inner_.first]; ++p) is_met[slots_[p]] = 1;
  for (Index p = rows.starts[inner_.second]; p < rows.entries(); ++p) is_met[slots_[p]] = 1;
  hidden_ = longest_run(own, [&](Index j) { return is_met[j] == 0; });
}

void Halo::order_ghosts(const Layout& columns, const std::vector<Index>& ghosts) {
  struct Order {
    int rank;
    Index entry;
  };
  std::vector<std::vector<Order>> orders(ranks_.size());
  for (Index k = 0; k < ghosts_; ++k) {
    const int owner = columns.owner(ghosts[k]);
    orders[owner].push_back({ranks_.rank(), ghosts[k] - columns.first(owner)});
    add_to_parcels(taken_, owner, k);
  }
  for (const auto [rank, entry] : ranks_.exchange(std::move(orders))) {
    add_to_parcels(given_, rank, static_cast<Index>(wanted_.size()));
    wanted_.push_back(entry);
  }
}

/// The buffer has the own entries, the ghosts, and then what is sent.
std::span<const double> Halo::fetch(std::span<const double> own, Rows rows,
                                    std::vector<double>& buffer) const {
  if (global_ghosts_ == 0) return own;
  const std::size_t fetched = ghosts_ > 0 ? own.size() + ghosts_ : 0;
  if (buffer.empty()) reserve_large(buffer, fetched + wanted_.size());
  buffer.resize(fetched + wanted_.size());
  double* const sent = buffer.data() + fetched;
  for (std::size_t k = 0; k < wanted_.size(); ++k) sent[k] = own[wanted_[k]];
  if (ghosts_ > 0) {
    const auto [begin, end] = rows == Rows::outer ? hidden_ : std::pair(0, 0);
    std::copy_n(own.begin(), begin, buffer.begin());
    std::copy(own.begin() + end, own.end(), buffer.begin() + end);
  }
  transport::reserve_parcels(given_.size() + taken_.size());
  check_in(ranks_);
  transport::trade(ranks_, sent, given_, sent - ghosts_, taken_);
  return ghosts_ > 0 ? std::span<const double>(buffer).first(fetched) : own;
}

}  // namespace reschur
