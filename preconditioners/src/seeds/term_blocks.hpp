#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// Local terms of a WeightedSum that share most of their rows, so that a dense matrix product adds
/// them up faster than a sparse one.
struct TermBlock {
  std::vector<Index> terms;
  /// Where any of them has an entry, ascending.
  std::vector<Index> rows;
  double entries = 0;

  /// Of adding them up, on one thread.
  double work() const;
};

/// The same for one term, entry by entry.
double sparse_term_work(Index length);

/// Blocks of neighbouring terms, without those whose global indices `skipped` lists in order.
/// Where each term also has a row of its own, the cheapest to add up are smaller than the largest.
enum class BlockSize { cheapest, largest };
std::vector<TermBlock> find_term_blocks(const SparseMatrix& terms, std::span<const Index> skipped,
                                        BlockSize size = BlockSize::cheapest);

/// Adds blocks of terms to the lower triangle of a sparse matrix, by BLAS-3.
class BlockAssembler {
 public:
  /// `terms` must keep its address and its pattern.
  BlockAssembler(const SparseMatrix& terms, std::vector<TermBlock> blocks);

  const std::vector<TermBlock>& blocks() const { return blocks_; }
  bool reaches(Index row) const { return !blocks_.empty() && places_.length(row) > 0; }
  /// Calls visit(row) for the rows, from `column` on, that share a term with it. Rows may repeat.
  template <class Visit>
  void for_pattern(Index column, Visit visit) const {
    if (blocks_.empty()) return;
    for (Index p = places_.starts[column]; p < places_.starts[column + 1]; ++p) {
      const Index block = places_.indices[p];
      const auto own = static_cast<Index>(places_.values[p]);
      for (Index other = own; other < std::ssize(blocks_[block].rows); ++other) {
        if (share_a_term(block, own, other)) visit(blocks_[block].rows[other]);
      }
    }
  }

  /// `lower` has that pattern in it.
  void add(const Vector& weights, CompressedMatrix& lower);

 private:
  bool share_a_term(Index block, Index one, Index other) const;
  void add_chunk(const TermBlock& block, std::span<const Index> terms, const Vector& weights,
                 CompressedMatrix& lower);

  const SparseMatrix& terms_;
  std::vector<TermBlock> blocks_;
  /// For each row of the sum, its blocks; the values are its places in them.
  CompressedMatrix places_;
  /// For each block and row, a bit for each term.
  std::vector<std::vector<std::uint64_t>> masks_;
  std::vector<Index> place_of_row_;
  std::vector<double> packed_;
  std::vector<double> strips_;
};

}  // namespace reschur
