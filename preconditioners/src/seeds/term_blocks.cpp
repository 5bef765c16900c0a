#include "seeds/term_blocks.hpp"

#include <algorithm>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/factorization/blas.hpp"

namespace reschur {
namespace {

/// Shorter terms gain less than packing them costs.
constexpr Index shortest_block_term = 16;
/// A block has at least this share of its entries. A dense flop takes a fortieth of the time of a
/// sparse product, so at a fifth nothing is gained.
constexpr double least_block_density = 0.25;
/// The loops over one entry of a term cost about as much as this many of its products.
constexpr double entry_overhead = 5;
/// The calls for one block, in sparse entries.
constexpr double block_overhead = 2000;
/// Terms are multiplied this many at a time, and the product is made in strips of about this many
/// columns. Both are large enough for BLAS to run at speed, and stay in the cache.
constexpr Index chunk_terms = 256;
constexpr Index strip_columns = 64;
constexpr Index mask_bits = 64;

std::size_t mask_words(const TermBlock& block) {
  return (block.terms.size() + mask_bits - 1) / mask_bits;
}

double block_work(double order, double count) {
  const double scattered = order * order / 2 * std::ceil(count / chunk_terms);
  return order * (order + strip_columns) * count * work::dense_flop +
         (scattered + block_overhead) * work::sparse_entry;
}

/// If one more term, with so many new rows, would raise the work for each.
bool grows_dearer(const TermBlock& block, double added) {
  const auto order = static_cast<double>(block.rows.size());
  const auto count = static_cast<double>(block.terms.size());
  return added > 0 && count >= shortest_block_term &&
         block_work(order + added, count + 1) * count > block_work(order, count) * (count + 1);
}

}  // namespace

double sparse_term_work(Index length) {
  return length * (length / 2.0 + entry_overhead) * work::sparse_entry;
}

double TermBlock::work() const {
  return block_work(static_cast<double>(rows.size()), static_cast<double>(terms.size())) +
         entries * work::sparse_entry;
}

std::vector<TermBlock> find_term_blocks(const SparseMatrix& terms, std::span<const Index> skipped,
                                        BlockSize size) {
  const CompressedMatrix& lines = terms.local_rows();
  std::vector<TermBlock> blocks;
  TermBlock block;
  double sparse_work = 0;
  std::vector<char> is_in_block;
  const auto close = [&] {
    for (const Index row : block.rows) is_in_block[row] = 0;
    if (block.work() < std::exchange(sparse_work, 0)) {
      std::ranges::sort(block.rows);
      blocks.push_back(block);
    }
    block.terms.clear();
    block.rows.clear();
    block.entries = 0;
  };
  for (Index k = 0; k < lines.lines(); ++k) {
    const Index length = lines.length(k);
    if (length < shortest_block_term ||
        std::ranges::binary_search(skipped, terms.rows().first() + k))
      continue;
    is_in_block.resize(terms.columns().global_size());
    const auto rows = std::span(lines.indices).subspan(lines.starts[k], length);
    const auto is_new = [&](Index row) { return is_in_block[row] == 0; };
    auto added = std::ranges::count_if(rows, is_new);
    const auto area =
        static_cast<double>((std::ssize(block.rows) + added) * (std::ssize(block.terms) + 1));
    if (static_cast<double>(length - added) < least_block_density / 2 * length ||
        block.entries + length < least_block_density * area ||
        (size == BlockSize::cheapest && grows_dearer(block, static_cast<double>(added)))) {
      close();
      added = length;
    }
    for (Index p = 0; added > 0; ++p) {
      if (std::exchange(is_in_block[rows[p]], 1) != 0) continue;
      block.rows.push_back(rows[p]);
      --added;
    }
    block.terms.push_back(k);
    block.entries += length;
    sparse_work += sparse_term_work(length);
  }
  close();
  return blocks;
}

BlockAssembler::BlockAssembler(const SparseMatrix& terms, std::vector<TermBlock> blocks)
    : terms_(terms), blocks_(std::move(blocks)) {
  if (blocks_.empty()) return;
  const CompressedMatrix& lines = terms.local_rows();
  place_of_row_.resize(terms.columns().global_size());
  CompressedMatrix by_block;
  for (const TermBlock& block : blocks_) {
    for (Index place = 0; place < std::ssize(block.rows); ++place) {
      by_block.append(block.rows[place], place);
      place_of_row_[block.rows[place]] = place;
    }
    by_block.end_line();
    const std::size_t words = mask_words(block);
    std::vector<std::uint64_t>& masks = masks_.emplace_back(words * block.rows.size());
    for (std::size_t t = 0; t < block.terms.size(); ++t) {
      const Index end = lines.starts[block.terms[t] + 1];
      for (Index p = lines.starts[block.terms[t]]; p < end; ++p) {
        masks[place_of_row_[lines.indices[p]] * words + t / mask_bits] |= 1ULL << (t % mask_bits);
      }
    }
  }
  places_ = transpose(by_block, terms.columns().global_size());
}

bool BlockAssembler::share_a_term(Index block, Index one, Index other) const {
  const std::size_t words = mask_words(blocks_[block]);
  const std::uint64_t* masks = masks_[block].data();
  for (std::size_t w = 0; w < words; ++w) {
    if ((masks[one * words + w] & masks[other * words + w]) != 0) return true;
  }
  return false;
}

void BlockAssembler::add(const Vector& weights, CompressedMatrix& lower) {
  for (const TermBlock& block : blocks_) {
    for (Index place = 0; place < std::ssize(block.rows); ++place) {
      place_of_row_[block.rows[place]] = place;
    }
    for (std::span rest = block.terms; !rest.empty();) {
      const std::size_t count = std::min<std::size_t>(chunk_terms, rest.size());
      add_chunk(block, rest.first(count), weights, lower);
      rest = rest.subspan(count);
    }
  }
}

void BlockAssembler::add_chunk(const TermBlock& block, std::span<const Index> terms,
                               const Vector& weights, CompressedMatrix& lower) {
  const CompressedMatrix& lines = terms_.local_rows();
  const auto order = static_cast<Index>(block.rows.size());
  const auto count = static_cast<Index>(terms.size());
  const int parts = loop_threads(static_cast<std::ptrdiff_t>(order) * (order + count) / 2);
  packed_.resize(std::max(packed_.size(), static_cast<std::size_t>(order) * count));
  const blas::Block<double> v{packed_.data(), order, count, order};
  in_shares(parts, 0, count, [&](Index begin, Index end, int) {
    for (Index t = begin; t < end; ++t) {
      double* column = v.column(t);
      std::fill_n(column, order, 0);
      for (Index p = lines.starts[terms[t]], stop = lines.starts[terms[t] + 1]; p < stop; ++p) {
        column[place_of_row_[lines.indices[p]]] = lines.values[p];
      }
    }
  });

  // Each thread takes pairs of a tall strip and a short one.
  const Index pairs = parts * ((order - 1) / (2 * parts * strip_columns) + 1);
  const std::size_t room = static_cast<std::size_t>(strip_columns) * (order + count);
  strips_.resize(std::max(strips_.size(), room * parts));
  const auto add_strip = [&](Index strip, double* space) {
    const Index begin = split_point(0, order, strip, 2 * pairs);
    const Index width = split_point(0, order, strip + 1, 2 * pairs) - begin;
    if (width == 0) return;
    const blas::Block<double> weighted{space, width, count, width};
    const blas::Block<double> product{weighted.column(count), order - begin, width, order - begin};
    for (Index t = 0; t < count; ++t) {
      const double weight = weights[terms[t]];
      for (Index j = 0; j < width; ++j) weighted(j, t) = weight * v(begin + j, t);
    }
    blas::multiply(1, v.row_range(begin, order), blas::plain, weighted, blas::transposed, 0,
                   product);
    const Index* rows = &block.rows[begin];
    for (Index j = 0; j < width; ++j) {
      const Index end = lower.starts[rows[j] + 1];
      for (Index p = lower.starts[rows[j]], i = j; p < end && i < product.rows;) {
        const Index row = lower.indices[p];
        if (row == rows[i]) {
          lower.values[p++] += product(i++, j);
        } else if (row < rows[i]) {
          const Index* const all = lower.indices.data();
          p = static_cast<Index>(std::lower_bound(all + p, all + end, rows[i]) - all);
        } else {
          ++i;
        }
      }
    }
  };
  in_parallel(parts, [&](int part) {
    for (Index pair = part; pair < pairs; pair += parts) {
      add_strip(pair, &strips_[room * part]);
      add_strip(2 * pairs - 1 - pair, &strips_[room * part]);
    }
  });
}

}  // namespace reschur
