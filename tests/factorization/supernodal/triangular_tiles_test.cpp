#include "reschur/factorization/blas.hpp"
#include "support/dense.hpp"

namespace reschur::test {
namespace {

/// The block lies inside a larger matrix, and the triangle has NaN above its diagonal.
template <class T>
void expect_division(Random& random, int rows, int width, CBLAS_TRANSPOSE op, double tolerance) {
  using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
  Dense lower = random_dense(random, width, width).triangularView<Eigen::Lower>();
  lower.diagonal().array() += width + 4;
  const Dense truth = random_dense(random, rows, width);
  const Dense product = op == blas::plain ? Dense(truth * lower) : Dense(truth * lower.transpose());

  Matrix triangle = lower.cast<T>();
  triangle.template triangularView<Eigen::StrictlyUpper>().setConstant(NAN);
  Matrix frame = Matrix::Constant(rows + 2, width + 2, 7);
  auto inside = frame.block(1, 1, rows, width);
  inside = product.cast<T>();
  blas::divide_right(blas::Block<T>{inside.data(), rows, width, rows + 2},
                     blas::Block<T>{triangle.data(), width, width, width}, op);

  EXPECT_LT(relative_error(inside.template cast<double>(), truth), tolerance);
  inside.setConstant(7);
  EXPECT_TRUE((frame.array() == 7).all());
}

TEST(TriangularTiles, DivideAsDenseAlgebraDoesAtEveryRemainderOfATile) {
  Random random(1);
  for (const int width :
       {1, 2, 3, 4, 5, 14, blas::narrow - 1, blas::narrow, blas::narrow + 1, 75}) {
    for (const int rows : {1, 11, 12, 13, 24, 25, 61}) {
      for (const CBLAS_TRANSPOSE op : {blas::plain, blas::transposed}) {
        SCOPED_TRACE(::testing::Message() << rows << " x " << width << ", op " << op);
        expect_division<double>(random, rows, width, op, 1e-14);
        expect_division<float>(random, rows, width, op, 1e-5);
      }
    }
  }
}

}  // namespace
}  // namespace reschur::test
