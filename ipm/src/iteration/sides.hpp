#pragma once

#include <span>
#include <vector>

#include "model.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/vectorised.hpp"

namespace reschur {

/// Neighbouring variables, or rows, with their sides. The iteration is bound by memory traffic, so
/// it does all that it can to one stretch while that is in the first cache.
struct Stretch {
  static constexpr Index most_places = 256;
  static constexpr Index most_sides = 2 * most_places;

  bool is_rows() const { return block == &KktVector::y; }

  Vector KktVector::*block;
  /// Its variables or rows are begin..end − 1, and its sides first..last − 1.
  Index begin;
  Index end;
  Index first;
  Index last;
  /// Its part of Sides::fixed_variables or Sides::equalities.
  Index first_equal;
  Index last_equal;
};

namespace detail {
template <class Work, class Totals>
void run_stretches(std::span<const Stretch> stretches, const Work& work, Totals& totals) {
  vectorised([ =, &work, &totals ]() __attribute__((flatten)) {
    for (const Stretch& stretch : stretches) work(stretch, totals);
  });
}
}  // namespace detail

/// The finite bounds of this rank's variables and rows, apart from pairs that are equal. Side k is
///     sign[k] · w − t_k = bound[k],   t_k ≥ 0,
/// where w is a variable or an entry of Ax, and has the multiplier z_k ≥ 0. The slack t_k is an
/// unknown of its own, so an iterate need not lie within the bounds.
struct Sides {
  explicit Sides(const Model& model);
  Index size() const { return static_cast<Index>(place.size()); }
  std::span<const Index> equal_in(const Stretch& stretch) const {
    return std::span(stretch.is_rows() ? equalities : fixed_variables)
        .subspan(stretch.first_equal, stretch.last_equal - stretch.first_equal);
  }

  /// Calls work(stretch, totals) for each stretch, on several threads. Each thread has its own
  /// totals, which are then merged in order by Totals::merge().
  template <class Totals, class Work>
  Totals fold(Work work) const {
    const int parts = loop_threads(loop_size_);
    const auto fold_part = [&](int part) {
      Totals totals;
      // A thread has the same part of each vector as in other loops, and so in its cache.
      const std::span all(stretches);
      for (const auto own : {all.first(variable_stretches_), all.subspan(variable_stretches_)}) {
        const auto count = static_cast<Index>(own.size());
        const Index begin = split_point(0, count, part, parts);
        detail::run_stretches(own.subspan(begin, split_point(0, count, part + 1, parts) - begin),
                              work, totals);
      }
      return totals;
    };
    return fold_parts(parts, fold_part, [](Totals one, const Totals& other) {
      one.merge(other);
      return one;
    });
  }
  template <class Work>
  void for_stretches(Work work) const {
    struct Nothing {
      void merge(const Nothing& /*other*/) {}
    };
    fold<Nothing>([&](const Stretch& stretch, Nothing&) { work(stretch); });
  }

  /// Calls visit(k, entry) for each side in order, with its variable's entry of `x` or its row's of
  /// `y`.
  template <class V, class Visit>
  void for_each(V& x, V& y, Visit visit) const {
    for (Index k = 0; k < of_variables; ++k) visit(k, x[place[k]]);
    for (Index k = of_variables; k < size(); ++k) visit(k, y[place[k]]);
  }

  std::vector<Index> place;
  std::vector<float> sign;
  std::vector<double> bound;
  /// The variables' sides come first.
  Index of_variables = 0;
  double global_size = 0;

  std::vector<Index> fixed_variables;
  std::vector<Index> equalities;
  /// The variables' come first.
  std::vector<Stretch> stretches;

 private:
  void add_block(const Model& model, Vector KktVector::*block, std::vector<Index>& equal);

  std::size_t variable_stretches_ = 0;
  /// The entries of a plain loop that takes as long as one over the stretches.
  std::ptrdiff_t loop_size_ = 0;
};

}  // namespace reschur
