#include "reschur/core/bands.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>

#include "reschur/core/products.hpp"
#include "reschur/core/vectorised.hpp"

namespace reschur::detail {
namespace {

/// What a band costs beside an entry of a compressed row, and what its values add if they have to
/// be read from memory. From the benchmark `products`.
constexpr double band_work = 1.5;
constexpr double values_work = 4.5;
/// A slice is kept if its bands have so many entries on average, as those of 3 × 3 blocks do.
constexpr double least_band_fill = 4;
/// A smaller gain is not worth the memory.
constexpr double most_work_share = 0.8;
constexpr Index sampled_slices = 50;
/// Half a megabyte of values, which stay in the cache.
constexpr int hash_bits = 13;

template <class Band, class Values>
void multiply_slices(const Index* starts, const Band* bands, const Values* values, const double* x,
                     Index count, double* products) {
  vectorised([=] {
    for (Index slice = 0; slice < count; ++slice) {
      // Two sums, since each addition must wait for the one before it.
      FourLanes sums[2][2]{};
      const auto add = [&](FourLanes* sum, Band band) {
        const double* const own = values[band.values].of_row.data();
        const double* const factors = x + band.column;
        sum[0] += *lanes_at(own) * *lanes_at(factors);
        sum[1] += *lanes_at(own + 4) * *lanes_at(factors + 4);
      };
      Index p = starts[slice];
      for (; p + 2 <= starts[slice + 1]; p += 2) {
        add(sums[0], bands[p]);
        add(sums[1], bands[p + 1]);
      }
      if (p < starts[slice + 1]) add(sums[0], bands[p]);
      double* const target = products + std::ptrdiff_t{Bands::width} * slice;
      *lanes_at(target) = sums[0][0] + sums[1][0];
      *lanes_at(target + 4) = sums[0][1] + sums[1][1];
    }
  });
}

}  // namespace

std::pair<double, double> Bands::add_slices(const CompressedMatrix& rows, Index columns,
                                            Index stride) {
  recent_.resize(1 << hash_bits);
  double covered = 0;
  double all = 0;
  for (Index slice = 0; slice < rows.lines() / width; slice += stride) {
    const Index first = slice * width;
    const Index entries = rows.starts[first + width] - rows.starts[first];
    if (add_slice(rows, columns, slice)) covered += entries;
    all += entries;
    starts_.push_back(static_cast<Index>(bands_.size()));
    const double work = all - covered + band_work * starts_.back() +
                        values_work * static_cast<double>(values_.size());
    if (values_.size() > recent_.size() && work > most_work_share * all) return {0, all};
  }
  work_ = rows.entries() * (1 + (band_work * starts_.back() - covered) / std::max(all, 1.0));
  return {covered, all};
}

double Bands::guess_work(const CompressedMatrix& rows, Index columns) {
  if (rows.entries() < least_entries) return rows.entries();
  Bands sample;
  const auto [covered, all] =
      sample.add_slices(rows, columns, rows.lines() / width / sampled_slices + 1);
  return 2 * covered > all ? sample.work_ : rows.entries();
}

std::optional<Bands> Bands::find(const CompressedMatrix& rows, Index columns) {
  if (guess_work(rows, columns) == rows.entries()) return std::nullopt;
  Bands result;
  if (result.add_slices(rows, columns, 1).first == 0) return std::nullopt;
  result.work_ += values_work * static_cast<double>(result.values_.size());
  return result;
}

bool Bands::add_slice(const CompressedMatrix& rows, Index columns, Index slice) {
  constexpr Index none = std::numeric_limits<Index>::max();
  const Index* const starts = &rows.starts[static_cast<std::size_t>(slice) * width];
  std::array<Index, width> next{};
  std::array<Index, width> heads{};
  const auto move_to = [&](Index row, Index p) {
    next[row] = p;
    heads[row] = p < starts[row + 1] ? rows.indices[p] - row : none;
  };
  for (Index row = 0; row < width; ++row) move_to(row, starts[row]);
  const std::size_t known_values = values_.size();
  double spare = starts[width] - starts[0];
  for (Index column = std::ranges::min(heads); column != none; column = std::ranges::min(heads)) {
    spare -= least_band_fill;
    if (spare < 0 || column < 0 || column > columns - width) {
      bands_.resize(starts_.back());
      values_.resize(known_values);
      return false;
    }
    Values values;
    for (Index row = 0; row < width; ++row) {
      if (heads[row] != column) continue;
      values.of_row[row] = rows.values[next[row]];
      move_to(row, next[row] + 1);
    }
    bands_.push_back({column, share(values)});
  }
  return true;
}

Index Bands::share(const Values& values) {
  constexpr std::uint64_t odd_multiplier = 0x9e3779b97f4a7c15;
  std::uint64_t hash = 0;
  for (const double value : values.of_row)
    hash = (std::rotl(hash, hash_bits) ^ std::bit_cast<std::uint64_t>(value)) * odd_multiplier;
  Index& place = recent_[hash >> (std::numeric_limits<std::uint64_t>::digits - hash_bits)];
  if (place >= std::ssize(values_) || values_[place] != values) {
    place = static_cast<Index>(values_.size());
    values_.push_back(values);
  }
  return place;
}

void Bands::apply(const CompressedMatrix& rows, const double* x, Index begin, Index end,
                  double* products) const {
  multiply_slices(&starts_[begin / width], bands_.data(), values_.data(), x, (end - begin) / width,
                  products);
  const RowProducts compressed(rows, x);
  for (Index first = begin; first < end; first += width) {
    if (first + width <= end && starts_[first / width] < starts_[first / width + 1]) continue;
    for (Index i = first; i < std::min(first + width, end); ++i)
      products[i - begin] = compressed(i);
  }
}

}  // namespace reschur::detail
