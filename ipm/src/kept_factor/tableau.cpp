#include "kept_factor/tableau.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "reschur/core/check.hpp"
#include "reschur/core/vectorised.hpp"

namespace reschur {
namespace {

/// In units. It is above the weights in K and the rounding errors that they cause, and each further
/// Newton step takes away all but this share of its effect.
constexpr double added_diagonal = 1e-7;
/// Of its size, for the move of one entry between two pivots.
constexpr double farthest_move = 10;

void add_multiple(Index size, double factor, const double* from, double* to) {
  vectorised([=] {
#pragma omp simd
    for (Index k = 0; k < size; ++k) to[k] += factor * from[k];
  });
}

/// Columns that are a power of two apart would share the cache's sets.
std::size_t stride_for(Index entries) {
  constexpr std::size_t line = 8;
  return (entries / line | 1) * line + 2 * line;
}

}  // namespace

void Tableau::reserve(Index capacity) {
  if (capacity <= capacity_) return;
  capacity_ = 0;
  clear(unit_);
  matrix_ = make_sparing_array<double>(stride_for(capacity) * capacity);
  inverse_ = make_sparing_array<double>(stride_for(capacity) * capacity);
  stride_ = 0;
  entries_.reserve(capacity);
  flipped_.reserve(capacity);
  swaps_.resize(capacity);
  for (auto* v : {&direction_, &border_, &solved_, &scratch_}) v->resize(capacity);
  capacity_ = capacity;
}

void Tableau::clear(double unit) {
  unit_ = unit;
  entries_.clear();
  flipped_.clear();
}

void Tableau::widen() {
  const std::size_t stride = stride_for(std::min(2 * size() + 1, capacity_));
  const auto spread = [&](double* values, Index count) {
    for (Index k = count - 1; k > 0; --k)
      std::memmove(values + k * stride, values + k * stride_, count * sizeof(double));
    advise_huge_pages(values, stride * std::min<std::size_t>(stride, capacity_) * sizeof(double));
  };
  spread(matrix_.get(), size());
  spread(inverse_.get(), flipped());
  stride_ = stride;
}

std::span<double> Tableau::begin_entry() {
  RESCHUR_CHECK(size() < capacity_);
  if (entries_.size() == stride_) widen();
  return {column(size()), entries_.size() + 1};
}

void Tableau::end_entry(const Entry& entry) {
  const Index last = size();
  entries_.push_back(entry);
  double* own = column(last);
  own[last] =
      std::max(own[last], 0.0) + added_diagonal * (entry.is_base_active ? unit_ : 1 / unit_);
  for (Index k = 0; k <= last; ++k) column(k)[last] = own[k] *= sign(entries_[k]);
}

void Tableau::apply_inverse(const double* v, double* result) const {
  std::fill_n(result, flipped(), 0);
  for (Index k = 0; k < flipped(); ++k) add_multiple(flipped(), v[k], inverse(k), result);
}

/// By bordering.
void Tableau::add_flipped(Index k) {
  const Index count = flipped();
  const double* own = column(k);
  for (Index l = 0; l < count; ++l) border_[l] = own[flipped_[l]];
  apply_inverse(border_.data(), solved_.data());
  double pivot = own[k];
  for (Index l = 0; l < count; ++l) pivot -= border_[l] * solved_[l];
  for (Index l = 0; l < count; ++l) {
    add_multiple(count, solved_[l] / pivot, solved_.data(), inverse(l));
    inverse(l)[count] = inverse(count)[l] = -solved_[l] / pivot;
  }
  inverse(count)[count] = 1 / pivot;
  flipped_.push_back(k);
}

void Tableau::remove_flipped(Index place) {
  const Index last = flipped() - 1;
  const double* leaving = inverse(place);
  for (Index l = 0; l <= last; ++l) {
    if (l != place) add_multiple(last + 1, -leaving[l] / leaving[place], leaving, inverse(l));
  }
  if (place < last) std::copy_n(inverse(last), last + 1, inverse(place));
  for (Index l = 0; l < last; ++l) inverse(l)[place] = inverse(l)[last];
  flipped_[place] = flipped_[last];
  flipped_.pop_back();
}

/// By Gauss and Jordan's elimination, with the largest pivot in each row.
void Tableau::invert() {
  const Index count = flipped();
  for (Index l = 0; l < count; ++l) {
    for (Index p = 0; p < count; ++p) inverse(l)[p] = column(flipped_[l])[flipped_[p]];
  }
  for (Index p = 0; p < count; ++p) {
    Index& best = swaps_[p] = p;
    for (Index l = p + 1; l < count; ++l) {
      if (std::abs(inverse(l)[p]) > std::abs(inverse(best)[p])) best = l;
    }
    if (best != p) std::swap_ranges(inverse(p), inverse(p) + count, inverse(best));
    double* own = inverse(p);
    const double factor = 1 / std::exchange(own[p], 1);
    for (Index l = 0; l < count; ++l) own[l] *= factor;
    for (Index l = 0; l < count; ++l) {
      if (l != p) add_multiple(count, -std::exchange(inverse(l)[p], 0), own, inverse(l));
    }
  }
  for (Index l = 0; l < count; ++l) {
    for (Index p = count - 1; p >= 0; --p) std::swap(inverse(l)[p], inverse(l)[swaps_[p]]);
  }
}

void Tableau::follow_sides(double& flops) {
  std::fill_n(direction_.begin(), size(), 0);
  for (Index place = flipped() - 1; place >= 0; --place) {
    direction_[flipped_[place]] = 1;
    if (!entries_[flipped_[place]].is_flipped()) remove_flipped(place);
  }
  for (Index k = 0; k < size(); ++k) {
    if (!entries_[k].is_flipped() || direction_[k] != 0) continue;
    add_flipped(k);
    flops -= 4.0 * flipped() * flipped();
  }
}

/// An update of the inverse by a tiny pivot loses digits. Refinement makes up for a few, and else
/// the inverse is made afresh.
void Tableau::find_direction(double& flops) {
  constexpr int tries = 3;
  constexpr double accuracy = 1e-7;
  const Index count = flipped();
  for (const bool is_fresh : {false, true}) {
    if (is_fresh) {
      invert();
      flops -= 2.0 * count * count * count;
    }
    for (Index k = 0; k < size(); ++k) direction_[k] = sign(entries_[k]) * entries_[k].error;
    std::fill_n(scratch_.begin(), count, 0);
    double goal = 0;
    bool is_solved = false;
    for (int pass = 0; pass <= tries && !is_solved; ++pass) {
      double residual = 0;
      for (Index l = 0; l < count; ++l) {
        border_[l] = -direction_[flipped_[l]];
        residual += std::abs(border_[l]) * (entries_[flipped_[l]].is_base_active ? 1 : unit_);
      }
      if (pass == 0) goal = accuracy * residual;
      is_solved = residual <= goal;
      if (is_solved || pass == tries) break;
      apply_inverse(border_.data(), solved_.data());
      for (Index l = 0; l < count; ++l) {
        add_multiple(size(), solved_[l], column(flipped_[l]), direction_.data());
        scratch_[l] += solved_[l];
      }
      flops -= 2.0 * count * (count + size());
    }
    if (is_solved) break;
  }
  for (Index k = 0; k < size(); ++k) direction_[k] *= sign(entries_[k]);
  for (Index l = 0; l < count; ++l) direction_[flipped_[l]] = scratch_[l];
}

int Tableau::solve(Sizes sizes, double threshold, double& flops) {
  follow_sides(flops);
  int pivots = 0;
  Index latest = -1;
  for (double left = 1;; ++pivots) {
    // A pivot's scalar passes cost about as much as this many more columns.
    constexpr double pass_columns = 30;
    flops -= 4.0 * flipped() * flipped() + 2.0 * size() * pass_columns;
    if (flops < 0) return -1;
    find_direction(flops);
    // An active bound's multiplier moves, and another's value.
    const auto size_of = [&](const Entry& one) {
      return one.side != 0 ? sizes.multiplier : sizes.value;
    };
    double length = left;
    for (Index k = 0; k < size(); ++k) {
      const double reach = farthest_move * size_of(entries_[k]);
      if (length * std::abs(direction_[k]) > reach) length = reach / std::abs(direction_[k]);
    }
    Index blocking = -1;
    for (Index k = 0; k < size(); ++k) {
      const Entry& one = entries_[k];
      const double rate = direction_[k];
      // The latest to change moves away from its limit, unless its rate is only rounding.
      if ((k == latest && (one.side != 0 || (rate < 0) == (one.value == one.lower))) ||
          one.lower == one.upper || one.side * rate > 0)
        continue;
      const double room = one.side != 0 ? one.side * one.multiplier
                          : rate < 0    ? one.value - one.lower
                                        : one.upper - one.value;
      if (!(room + threshold * size_of(one) < left * std::abs(rate) &&
            room < length * std::abs(rate)))
        continue;
      length = std::max(room, 0.0) / std::abs(rate);
      blocking = k;
    }
    for (Index k = 0; k < size(); ++k) {
      Entry& one = entries_[k];
      (one.side != 0 ? one.multiplier : one.value) += length * direction_[k];
    }
    if (blocking < 0) return pivots;
    left -= length;
    Entry& one = entries_[latest = blocking];
    one.side = one.side != 0 ? 0 : direction_[blocking] < 0 ? 1 : -1;
    one.multiplier = 0;
    if (one.side != 0) one.value = one.side > 0 ? one.lower : one.upper;
    if (one.is_flipped()) {
      add_flipped(blocking);
    } else {
      remove_flipped(static_cast<Index>(std::ranges::find(flipped_, blocking) - flipped_.begin()));
    }
  }
}

}  // namespace reschur
