#pragma once

#include "reschur/core/bands.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

namespace detail {

/// Where each row finds the entries of x. A run of *inner* rows meets no other rank, and reads x
/// itself, so that most of it need not be copied.
struct Operand {
  explicit Operand(const double* x) : inner(x), outer(x) {}
  /// Collective.
  Operand(const SparseMatrix& matrix, const Vector& x);

  const double* of(Index row) const {
    return static_cast<unsigned>(row - inner_begin) < inner_count ? inner : outer;
  }

  const double* inner;
  const double* outer;
  Index inner_begin = 0;
  unsigned inner_count = 0;
};

}  // namespace detail

/// The entries of M x one by one, for loops that go on to use them while they are in a register.
/// Making it is collective, and it is valid as long as SparseMatrix::fetch() is.
class RowProducts {
 public:
  RowProducts(const SparseMatrix& matrix, const Vector& x)
      : starts_(matrix.local_rows().starts.data()),
        values_(matrix.local_rows().values.data()),
        slots_(matrix.slots().data()),
        x_(matrix, x) {}
  /// For a matrix and a vector of this rank's own.
  RowProducts(const CompressedMatrix& rows, const double* x)
      : starts_(rows.starts.data()),
        values_(rows.values.data()),
        slots_(rows.indices.data()),
        x_(x) {}

  [[gnu::always_inline]] double operator()(Index row) const {
    return fold(row, [](double entry, double factor) { return entry * factor; });
  }
  /// Σ_j M_ij² x_j
  [[gnu::always_inline]] double of_squares(Index row) const {
    return fold(row, [](double entry, double factor) { return entry * entry * factor; });
  }

 private:
  /// A long row has four sums, since each addition must wait for the one before it. In a
  /// unity build GCC would make this a function of its own, with a call for each row.
  template <class Term>
  [[gnu::always_inline]] double fold(Index row, Term term) const {
    constexpr Index long_row = 12;
    const double* x = x_.of(row);
    const auto at = [&](std::ptrdiff_t p) { return term(values_[p], x[slots_[p]]); };
    std::ptrdiff_t p = starts_[row];
    const std::ptrdiff_t end = starts_[row + 1];
    double sum = 0;
    if (end - p >= long_row) {
      double second = 0, third = 0, fourth = 0;
      for (; p + 4 <= end; p += 4) {
        sum += at(p);
        second += at(p + 1);
        third += at(p + 2);
        fourth += at(p + 3);
      }
      sum = (sum + second) + (third + fourth);
    }
    for (; p < end; ++p) sum += at(p);
    return sum;
  }

  const Index* starts_;
  const double* values_;
  const Index* slots_;
  detail::Operand x_;
};

/// Calls visit(i, (M x)_i) for each local row, on several threads. Collective.
template <class Visit>
void for_products(const SparseMatrix& matrix, const Vector& x, Visit visit) {
  const CompressedMatrix& rows = matrix.local_rows();
  const detail::Bands* const bands = detail::BandAccess::of(matrix);
  if (bands == nullptr) {
    return for_lines(
        rows, [products = RowProducts(matrix, x), visit](Index i) { visit(i, products(i)); });
  }
  const int parts = loop_threads(static_cast<std::ptrdiff_t>(bands->work()) + rows.lines());
  in_parallel(parts, [&, visit](int part) {
    const auto cut = [&](int k) {
      const Index line = split_lines(rows, k, parts);
      return k < parts ? line - line % detail::Bands::width : line;
    };
    constexpr Index chunk = 32 * detail::Bands::width;
    double products[chunk];
    for (Index first = cut(part), end = cut(part + 1); first < end; first += chunk) {
      const Index last = std::min(end - first, chunk) + first;
      bands->apply(rows, x.local().data(), first, last, products);
      for (Index i = first; i < last; ++i) visit(i, products[i - first]);
    }
  });
}

/// The same with M's entries squared.
template <class Visit>
void for_square_products(const SparseMatrix& matrix, const Vector& x, Visit visit) {
  for_lines(matrix.local_rows(), [products = RowProducts(matrix, x), visit](Index i) {
    visit(i, products.of_squares(i));
  });
}

}  // namespace reschur
