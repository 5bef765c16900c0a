#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/sparse_operand.hpp"
#include "support/dense.hpp"

namespace reschur::test {
namespace {

TEST(RanksAlgebra, ProductsMatchDenseOnes) {
  Random random(1);
  for (const int rows : {1, 2, 17}) {  // With one or two, some ranks own no row.
    const Dense dense = random_dense(random, rows, 11, 0.6);
    const Column right = random_dense(random, 11, 1);
    const Column left = random_dense(random, rows, 1);
    const SparseMatrix matrix = spread(dense);
    Vector x = spread(right, matrix.columns());
    Vector y = spread(left, matrix.rows());
    const SparseMatrix scaled = matrix.scaled(y, x);
    matrix.apply(x, y);
    EXPECT_LT(relative_error(whole(y), dense * right), 1e-14);
    scaled.transposed().apply(y, x);
    EXPECT_LT(relative_error(whole(x), right.asDiagonal() * dense.transpose() * left.asDiagonal() *
                                           dense * right),
              1e-14);
  }
}

/// The sizes lie on both sides of the widths of the kernel's blocks.
TEST(RanksAlgebra, ProductsWithAFullMatrixMatchDenseOnes) {
  Random random(3);
  for (const int rows : {1, 7, 8, 15, 32, 33, 75}) {
    const Dense dense = random_dense(random, rows, 35);
    const Column right = random_dense(random, 35, 1);
    const Column start = random_dense(random, rows, 1).cwiseAbs();
    const Dense terms = (dense * right.asDiagonal()).cwiseAbs();
    const SparseMatrix matrix = spread(dense);
    const SparseMatrix transposed = matrix.transposed();
    const Vector x = spread(right, matrix.columns());
    std::vector y(3, spread(start, matrix.rows()));
    multiply(matrix, transposed, x, y[0]);
    add_magnitudes(matrix, transposed, x, y[1]);
    raise_to_largest_terms(matrix, transposed, x, y[2]);
    EXPECT_LT(relative_error(whole(y[0]), dense * right), 1e-14);
    EXPECT_LT(relative_error(whole(y[1]), start + terms.rowwise().sum()), 1e-14);
    EXPECT_EQ(whole(y[2]), start.cwiseMax(terms.rowwise().maxCoeff()));
  }
}

TEST(Algebra, AMatrixWithEntriesEnoughToBeFullNeedNotBe) {
  const CompressedMatrix repeats{{0, 2, 4}, {1, 1, 0, 1}, {1, 2, 3, 4}};
  EXPECT_EQ(transpose(repeats, 2), (CompressedMatrix{{0, 1, 4}, {1, 0, 0, 1}, {3, 1, 2, 4}}));
}

TEST(RanksAlgebra, TheOwnBlockHasARanksRowsAndColumns) {
  Random random(2);
  const Dense dense = random_dense(random, 11, 17, 0.5);
  const SparseMatrix matrix = spread(dense);
  const Dense block = dense.block(matrix.rows().first(), matrix.columns().first(),
                                  matrix.rows().size(), matrix.columns().size());
  EXPECT_EQ(own_block(matrix), by_columns(block.transpose()));
}

TEST(RanksAlgebra, ReductionsSeeEveryRank) {
  Column values = Column::LinSpaced(5, 1, -7);
  const Layout layout = Layout::even(5, ranks());
  EXPECT_EQ(spread(values, layout).max_norm(), 7);
  EXPECT_EQ(spread(values, layout).dot(Vector(layout, 2)), -30);
  values[2] = NAN;
  EXPECT_EQ(spread(values, layout).max_norm(), infinity);
}

TEST(RanksAlgebra, AnErrorOnOneRankReachesAll) {
  const auto fail_on_last = [] {
    if (ranks().rank() == ranks().size() - 1) throw std::runtime_error("the last rank failed");
  };
  EXPECT_EQ(error_of([&] { ranks().agree(fail_on_last); }), "the last rank failed");
}

TEST(Parallel, RunsEachTaskOnce) {
  std::vector<int> counts(5);
  for (int round = 0; round < 2000; ++round)
    in_parallel(2 + round % 4, [&](int k) { ++counts[k]; });
  EXPECT_THAT(counts, ElementsAre(2000, 2000, 1500, 1000, 500));
}

TEST(Parallel, ThreadsDoNotChangeAProduct) {
  Random random(2);
  const SparseMatrix matrix = spread(random_dense(random, 300, 300, 0.5));
  const Vector x = spread(random_dense(random, 300, 1), matrix.columns());
  Vector alone(matrix.rows());
  Vector together(matrix.rows());
  matrix.apply(x, alone);
  const LoopThreads threads(3);
  matrix.apply(x, together);
  EXPECT_EQ(whole(alone), whole(together));
}

}  // namespace
}  // namespace reschur::test
