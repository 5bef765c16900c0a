#include "reschur/core/dense_symmetric.hpp"

#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"
#include "support/dense.hpp"

namespace reschur::test::dense_symmetric {
namespace {

constexpr int order = 140;

/// Every seventh variable is outside the block.
Dense block_and_diagonal(Random& random) {
  Dense q = random_dense(random, order, order, 0.5);
  q += Dense(q.transpose());
  for (int j = 0; j < order; j += 7) {
    q.row(j).setZero();
    q.col(j).setZero();
    q(j, j) = j;
  }
  return q;
}

std::optional<SparseMatrix> keep_dense(const Dense& q, bool is_triangle = false) {
  const CompressedMatrix columns = by_columns(q);
  return dense_hessian({columns.starts, columns.indices, columns.values}, is_triangle);
}

SparseMatrix kept_dense(const Dense& q, bool is_triangle = false) {
  return keep_dense(q, is_triangle).value_or(spread(Dense::Zero(order, order)));
}

TEST(DenseSymmetric, ActsAsTheMatrixDoesHoweverItIsScaled) {
  const LoopThreads threads(2);
  Random random(1);
  const Dense q = block_and_diagonal(random);
  const Dense vectors = random_dense(random, order, 3);
  const SparseMatrix plain = kept_dense(q);
  ASSERT_NE(plain.dense(), nullptr);
  EXPECT_EQ(plain.global_entries(), by_columns(q).entries());
  const Vector x = spread(vectors.col(0), plain.rows());
  const SparseMatrix matrix = plain.scaled(x, spread(vectors.col(1), plain.rows())).transposed();
  const Dense truth = vectors.col(1).asDiagonal() * q * vectors.col(0).asDiagonal();

  Vector y = x;
  matrix.apply(x, y);
  EXPECT_LT(relative_error(whole(y), truth * vectors.col(0)), 1e-14);
  EXPECT_LT(relative_error(whole(matrix.diagonal()), truth.diagonal()), 1e-15);
  const Dense terms = (truth * vectors.col(0).asDiagonal()).cwiseAbs();
  apply_magnitudes(matrix, x, y);
  EXPECT_LT(relative_error(whole(y), terms.rowwise().sum()), 1e-14);
  y.fill(0);
  raise_to_largest_terms(matrix, x, y);
  EXPECT_LT(relative_error(whole(y), terms.rowwise().maxCoeff()), 1e-14);
  Dense products = vectors;
  constexpr std::size_t count = std::size_t{3} * order;
  apply_block(matrix, {vectors.data(), count}, {products.data(), count}, 3);
  EXPECT_LT(relative_error(products, truth * vectors), 1e-14);
  EXPECT_EQ(plain.local_rows(), by_columns(q));
}

TEST(DenseSymmetric, HasPrincipalPartsAndComparesByValue) {
  Random random(2);
  Dense q = block_and_diagonal(random);
  const SparseMatrix matrix = kept_dense(q);
  Vector keep(matrix.rows(), 1);
  std::fill_n(keep.local().begin(), 10, 0);
  EXPECT_EQ(principal_part(matrix, keep, keep, Layout(order - 10)).local_rows(),
            by_columns(q.bottomRightCorner(order - 10, order - 10)));
  EXPECT_TRUE(same_entries(matrix, kept_dense(q.triangularView<Eigen::Lower>(), true)));
  q(1, 2) = q(2, 1) = 5;
  EXPECT_TRUE(same_pattern(matrix, kept_dense(q)));
  EXPECT_FALSE(same_entries(matrix, kept_dense(q)));
}

TEST(DenseSymmetric, KnowsItsOwnArraysAndNoOthers) {
  Random random(4);
  const Dense root = random_dense(random, order, order);
  for (const Dense& q : {block_and_diagonal(random), Dense(root + root.transpose())}) {
    const SparseMatrix matrix = kept_dense(q);
    const CompressedMatrix own = by_columns(q);
    ASSERT_TRUE(matrix.dense()->has_rows(view_of(own)));
    EXPECT_EQ(kept_dense(q.triangularView<Eigen::Upper>(), true).global_entries(), own.entries());
    for (int trial = 0; trial < 300; ++trial) {
      CompressedMatrix other = own;
      const Index p = trial < 3 ? own.starts[7] : random.below(own.entries());
      if (trial % 3 == 0) other.values[p] += 1;
      if (trial % 3 == 1) ++other.indices[p];
      if (trial % 3 == 2) other.starts[random.below(order + 1)] += random.chance(0.5) ? 1 : -1000;
      EXPECT_FALSE(matrix.dense()->has_rows(view_of(other))) << trial;
    }
  }
}

TEST(DenseSymmetric, LeavesWhatIsSparseOrFaultyToTheSparseChecks) {
  Random random(3);
  const Dense q = block_and_diagonal(random);
  const auto with = [&](int i, int j, double value) {
    Dense changed = q;
    changed(i, j) = value;
    return keep_dense(changed).has_value();
  };
  EXPECT_TRUE(with(1, 2, q(1, 2) + 1e-12));
  EXPECT_FALSE(with(1, 2, q(1, 2) + 1e-3));
  EXPECT_FALSE(with(0, 2, 1));
  EXPECT_FALSE(with(2, 0, 1));
  for (const int j : {0, 1}) EXPECT_FALSE(with(j, j, NAN) || with(j, j, infinity));
  EXPECT_FALSE(keep_dense(q, true));
  const Dense sparse = random_dense(random, order, order, 0.05);
  EXPECT_FALSE(keep_dense(sparse + sparse.transpose()));
}

TEST(Compressed, TransposesAlikeOnAnyThreadsAndSeesEveryAsymmetry) {
  Random random(4);
  const Dense large = random_dense(random, 150, 300, 0.5);
  for (const int count : {1, 3}) {
    const LoopThreads threads(count);
    EXPECT_EQ(transpose(by_columns(large), 150), by_columns(large.transpose()));
  }
  Dense q = random_dense(random, 6, 6, 0.3);
  q += Dense(q.transpose());
  EXPECT_TRUE(is_symmetric(spread(q)));
  for (int k = 0; k < q.size(); ++k) {
    Dense changed = q;
    changed(k) = q(k) == 0 || k % 2 == 0 ? 9 : 0;
    EXPECT_EQ(is_symmetric(spread(changed)), k % 7 == 0) << k;
  }
}

}  // namespace
}  // namespace reschur::test::dense_symmetric
