#include "reschur/core/bands.hpp"

#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"
#include "support/dense.hpp"

namespace reschur::test::bands {
namespace {

/// Rows with entries on eleven diagonals, of which some are missing. A `scattered` share of the
/// rows has them anywhere instead.
std::vector<Triplet> stencil(Random& random, Index rows, Index columns, double scattered) {
  std::vector<Triplet> entries;
  for (Index i = 0; i < rows; ++i) {
    const bool is_scattered = i % 400 < 400 * scattered;
    for (const Index offset : {-300, -17, -16, -2, -1, 0, 1, 2, 16, 17, 300}) {
      const Index j = is_scattered ? random.below(columns) : i + offset;
      if (j >= 0 && j < columns && (i + j) % 29 != 0)
        entries.push_back({i, j, i % 5 == 0 ? random.uniform() : 0.5 + offset});
    }
  }
  return entries;
}

TEST(Bands, AProductIsThatOfTheEntriesOnAnyNumberOfThreads) {
  for (unsigned seed = 1; seed <= 6; ++seed) {
    Random random(seed);
    const Index rows = 5000 + random.below(100);
    const Index columns = 4950 + random.below(200);
    const std::vector<Triplet> entries = stencil(random, rows, columns, seed % 2 == 0 ? 0.2 : 0);
    const SparseMatrix matrix(Layout(rows), Layout(columns), compress(entries, rows));
    detail::BandAccess::prepare(matrix);
    ASSERT_NE(detail::BandAccess::of(matrix), nullptr);
    const Column x = random_dense(random, columns, 1);
    Column truth = Column::Zero(rows);
    for (const Triplet& entry : entries) truth[entry.line] += entry.value * x[entry.index];
    for (const int threads : {1, 3}) {
      const LoopThreads loops(threads);
      Vector product(matrix.rows(), NAN);
      matrix.apply(spread(x, matrix.columns()), product);
      EXPECT_LT(relative_error(whole(product), truth), 1e-14);
    }
  }
}

TEST(Bands, ScatteredRowsAndScaledCopiesHaveNone) {
  Random random(1);
  const Layout layout(5000);
  const SparseMatrix scattered(layout, layout, compress(stencil(random, 5000, 5000, 0.8), 5000));
  detail::BandAccess::prepare(scattered);
  EXPECT_EQ(detail::BandAccess::of(scattered), nullptr);
  EXPECT_EQ(detail::BandAccess::product_entries(scattered), scattered.global_entries());

  const SparseMatrix banded(layout, layout, compress(stencil(random, 5000, 5000, 0), 5000));
  EXPECT_LT(detail::BandAccess::product_entries(banded), banded.global_entries() / 2);
  detail::BandAccess::prepare(banded);
  EXPECT_EQ(detail::BandAccess::of(banded.scaled(Vector(layout, 2), Vector(layout, 1))), nullptr);
}

}  // namespace
}  // namespace reschur::test::bands
