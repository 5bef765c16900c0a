#pragma once

#include <Eigen/Core>
#include <span>
#include <utility>
#include <vector>

#include "reschur/core/parallel.hpp"

namespace reschur::multigrid {

template <int B>
using Block = Eigen::Matrix<double, B, B>;
template <int B>
using Node = Eigen::Matrix<double, B, 1, Eigen::DontAlign>;

/// A sparse matrix of B × B blocks. They are summed in double precision and kept in single, since
/// a cycle is bound by memory traffic. Its memory is reused from one build to the next.
template <int B>
class BlockRows {
 public:
  struct Entry {
    Block<B> block() const { return value.template cast<double>(); }
    Index index;
    Eigen::Matrix<float, B, B, Eigen::DontAlign> value;
  };

  /// The sums of one row.
  class Sums {
   public:
    explicit Sums(Index columns) : places_(columns, -1) {}
    Block<B>& operator[](Index column) {
      Index& place = places_[column];
      if (place < 0) {
        place = static_cast<Index>(sums_.size());
        sums_.emplace_back(column, Block<B>::Zero());
      }
      return sums_[place].second;
    }

   private:
    friend BlockRows;
    std::vector<Index> places_;
    std::vector<std::pair<Index, Block<B>>> sums_;
  };

  /// Calls add(row, sums) for each row, on so many threads.
  template <class Add>
  void build(Index rows, Index columns, int threads, Add add) {
    parts_.resize(threads);
    rows_.resize(rows);
    try_in_parallel(threads, [&](int part) {
      std::vector<Entry> entries = std::move(parts_[part]);
      entries.clear();
      Sums row(columns);
      const Index begin = split_point(0, rows, part, threads);
      const Index end = split_point(0, rows, part + 1, threads);
      for (Index i = begin; i < end; ++i) {
        add(i, row);
        for (const bool is_left : {true, false}) {
          const std::size_t before = entries.size();
          for (const auto& [column, sum] : row.sums_) {
            if ((column < i) == is_left) entries.push_back({column, sum.template cast<float>()});
          }
          (is_left ? rows_[i].left : rows_[i].right) = static_cast<Index>(entries.size() - before);
        }
        for (const auto& sum : row.sums_) row.places_[sum.first] = -1;
        row.sums_.clear();
      }
      const Entry* next = entries.data();
      for (Index i = begin; i < end; next += rows_[i].left + rows_[i].right, ++i)
        rows_[i].first = next;
      parts_[part] = std::move(entries);
    });
  }

  void transpose(const BlockRows& other, Index columns) {
    parts_.resize(1);
    parts_[0].resize(static_cast<std::size_t>(other.entries()));
    rows_.assign(columns, {});
    for (Index i = 0; i < other.size(); ++i) {
      for (const Entry& entry : other[i])
        ++(i < entry.index ? rows_[entry.index].left : rows_[entry.index].right);
    }
    std::vector<Entry*> ends(columns);
    Entry* next = parts_[0].data();
    for (Index j = 0; j < columns; next += rows_[j].left + rows_[j].right, ++j)
      rows_[j].first = ends[j] = next;
    for (Index i = 0; i < other.size(); ++i) {
      for (const Entry& entry : other[i]) *ends[entry.index]++ = {i, entry.value.transpose()};
    }
  }

  Index size() const { return static_cast<Index>(rows_.size()); }
  double entries() const {
    double count = 0;
    for (const auto& part : parts_) count += static_cast<double>(part.size());
    return count;
  }
  int threads() const { return loop_threads(static_cast<std::ptrdiff_t>(B * B * entries())); }

  std::span<const Entry> operator[](Index i) const {
    return {rows_[i].first, rows_[i].first + rows_[i].left + rows_[i].right};
  }
  /// Those to the left of the diagonal, and the others.
  std::span<const Entry> left(Index i) const { return (*this)[i].first(rows_[i].left); }
  std::span<const Entry> right(Index i) const { return (*this)[i].subspan(rows_[i].left); }

 private:
  struct Row {
    const Entry* first = nullptr;
    Index left = 0;
    Index right = 0;
  };
  std::vector<std::vector<Entry>> parts_;
  std::vector<Row> rows_;
};

/// A sweep that takes the rows backwards takes their entries so too, for the processor to see what
/// it must fetch next.
template <int B, bool is_backwards = false>
[[gnu::always_inline]] inline Node<B> product(std::span<const typename BlockRows<B>::Entry> row,
                                              const std::vector<Node<B>>& x) {
  const auto at = [&](std::size_t k) -> Node<B> {
    const auto& entry = row[is_backwards ? row.size() - 1 - k : k];
    return entry.block() * x[entry.index];
  };
  Node<B> sum = Node<B>::Zero();
  std::size_t p = 0;
  if constexpr (B == 1) {
    // Each addition to the sum must wait for the one before it.
    for (; p + 4 <= row.size(); p += 4) sum += (at(p) + at(p + 1)) + (at(p + 2) + at(p + 3));
  }
  for (; p < row.size(); ++p) sum += at(p);
  return sum;
}

template <int B, class Visit>
void for_rows(const BlockRows<B>& matrix, Visit visit) {
  in_shares(matrix.threads(), 0, matrix.size(), [&](Index begin, Index end, int) {
    for (Index i = begin; i < end; ++i) visit(i);
  });
}

/// A positive definite matrix whose smooth vectors are those that are the same at all
/// nodes. Huge weights may stand on its diagonal, which is therefore in double precision.
template <int B>
struct NodeMatrix {
  Index size() const { return others.size(); }
  BlockRows<B> others;
  std::vector<Block<B>> diagonal;
  std::vector<Block<B>> inverses;
};

}  // namespace reschur::multigrid
