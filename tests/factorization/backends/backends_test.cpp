#include "reschur/core/parallel.hpp"
#include "reschur/factorization/builtin.hpp"
#include "reschur/factorization/dense_cholesky.hpp"
#include "support/dense.hpp"

namespace reschur::test {
namespace {

/// A back end, with the matrix that it last factored.
class Factored {
 public:
  explicit Factored(const std::string& settings, int threads = 1)
      : options_(Config::from_yaml("factorization: {type: " + settings + "}"),
                 {Option::component("factorization", "ldl", "")}, make_registry()),
        backend(make_factorization(options_)) {
    options_.resources().threads = threads;
  }

  /// Each rank gets a share of every entry.
  bool factor(const Dense& dense, std::vector<signed char> signs = {}) {
    const bool is_first = matrix_.size() == 0;
    matrix_ = {Layout::even(static_cast<Index>(dense.rows()), ranks()),
               by_columns(Dense(dense.triangularView<Eigen::Lower>()) / ranks().size()),
               std::move(signs), pairs};
    if (is_first) backend->analyse(matrix_, 1000);
    return backend->factor(matrix_);
  }

  Dense apply(void (Factorization::*function)(std::span<double>, Index), const Dense& rhs) const {
    Dense local = rhs.middleRows(matrix_.layout.first(), matrix_.layout.size());
    (*backend.*function)({local.data(), static_cast<std::size_t>(local.size())},
                         static_cast<Index>(rhs.cols()));
    Dense result = Dense::Zero(rhs.rows(), rhs.cols());
    result.middleRows(matrix_.layout.first(), matrix_.layout.size()) = local;
    ranks().sum({result.data(), static_cast<std::size_t>(result.size())});
    return result;
  }
  Dense solve(const Dense& rhs) const { return apply(&Factorization::solve, rhs); }
  Resources& resources() const { return options_.resources(); }

 private:
  Options options_;
  SymmetricMatrix matrix_;

 public:
  std::unique_ptr<Factorization> backend;
  std::vector<PivotPair> pairs;
};

/// Diagonally dominant. A few entries in each row of a large one fill its factor in.
Dense definite(Random& random, int size, double entries_a_row) {
  Dense matrix = random_dense(random, size, size, entries_a_row / size);
  matrix += Dense(matrix.transpose());
  matrix.diagonal() = matrix.cwiseAbs().rowwise().sum().array() + 0.1;
  return matrix;
}

class RanksBackend : public ::testing::TestWithParam<std::string> {
 protected:
  /// With no limit on its fill, the incomplete factor is complete.
  static Factored make() {
    return Factored(GetParam() + (GetParam() == "incomplete" ? ", fill: 10000, drop: 0" : ""));
  }
  Random random{1};
};

TEST_P(RanksBackend, SolvesASequenceOfDefiniteMatrices) {
  for (const auto& [size, entries] : {std::pair{1, 1.0}, std::pair{40, 1.0}, std::pair{300, 5.0}}) {
    Factored factored = make();
    Dense matrix = definite(random, size, entries);
    for (const int count : {1, 9}) {
      matrix.diagonal() *= 1.5;
      ASSERT_TRUE(factored.factor(matrix));
      const Dense known = random_dense(random, size, count);
      EXPECT_LT(relative_error(factored.solve(matrix * known), known), 1e-12) << size;
    }
    EXPECT_GT(factored.backend->cost().factor_work, 0);
  }
}

TEST_P(RanksBackend, DoesWhatItsAbilitiesPromise) {
  for (const double entries : {1.0, 10.0}) {
    const int size = 150;
    const Dense matrix = definite(random, size, entries);
    const Dense rhs = random_dense(random, size, 6, 0.05);
    Factored factored = make();
    ASSERT_TRUE(factored.factor(matrix));
    const auto abilities = factored.backend->abilities();
    if (abilities.halves) {
      const Dense half = factored.apply(&Factorization::forward, rhs);
      EXPECT_LT(relative_error(half.transpose() * half, rhs.transpose() * inverse(matrix) * rhs),
                1e-12);
      EXPECT_LT(relative_error(matrix * factored.apply(&Factorization::backward, half), rhs),
                1e-12);
    }
    if (abilities.updates) {
      std::vector<double> changes{2, -0.01, 1, 3, -0.02, 0.5};
      ASSERT_TRUE(factored.backend->update(by_columns(rhs), changes));
      const Dense sum =
          matrix + rhs * Eigen::Map<Column>(changes.data(), 6).asDiagonal() * rhs.transpose();
      EXPECT_LT(relative_error(sum * factored.solve(rhs), rhs), 1e-12);
      changes[1] = -1e4;
      EXPECT_FALSE(factored.backend->update(by_columns(rhs), changes));
    }
    if (abilities.quasi_definite) {
      std::vector<signed char> signs(size, 1);
      std::fill_n(signs.begin(), 60, -1);
      Dense mixed = matrix;
      mixed.topLeftCorner(60, 60) *= -1;
      Factored other = make();
      ASSERT_TRUE(other.factor(mixed, signs));
      EXPECT_LT(relative_error(mixed * other.solve(rhs), rhs), 1e-12);
    }
  }
}

TEST_P(RanksBackend, RefusesAFactorThatDoesNotFit) {
  Factored factored = make();
  factored.resources().memory = 100;
  EXPECT_THROW(factored.factor(definite(random, 50, 3)), std::bad_alloc);
}

INSTANTIATE_TEST_SUITE_P(All, RanksBackend,
                         ::testing::ValuesIn(only_built({"cholmod", "ldl", "incomplete", "amesos2",
                                                         "mumps"})),
                         test_name);

TEST(RanksCholesky, ReportsAMatrixThatIsNotDefinite) {
  Random random(2);
  Dense matrix = definite(random, 30, 2);
  matrix(7, 7) = -1;
  EXPECT_FALSE(Factored("cholmod").factor(matrix));
  EXPECT_FALSE(is_built("mumps") && Factored("mumps").factor(matrix));
  Factored repairing("ldl");
  EXPECT_TRUE(repairing.factor(matrix));
  EXPECT_EQ(repairing.backend->bad_pivot(), 7);
}

TEST(Ldl, BatchesThinUpdates) {
  // Each of the first rows is a supernode of its own, which updates all the last.
  Random random(7);
  Dense matrix = Dense::Zero(400, 400);
  matrix.bottomLeftCorner(150, 250) = random_dense(random, 150, 250, 0.8);
  matrix += Dense(matrix.transpose());
  matrix.diagonal() = matrix.cwiseAbs().rowwise().sum().array() + 0.1;
  std::vector<signed char> signs(400, 1);
  std::fill_n(signs.begin(), 250, -1);
  matrix.diagonal().head(250) *= -1;
  const Dense rhs = random_dense(random, 400, 1);
  for (const int threads : {1, 2}) {
    Factored factored("ldl", threads);
    ASSERT_TRUE(factored.factor(matrix, signs));
    EXPECT_LT(relative_error(matrix * factored.solve(rhs), rhs), 1e-12);
  }
}

TEST(Ldl, FactorsMeshesByFronts) {
  // Two unknowns at each node, of opposite signs. The last rows are dense, and are no fronts.
  Random random(10);
  for (const auto& [side, dense_rows] : {std::pair{9, 0}, {24, 0}, {14, 60}}) {
    const int size = 2 * side * side + dense_rows;
    Dense matrix = Dense::Zero(size, size);
    matrix.bottomRows(dense_rows) = random_dense(random, dense_rows, size, 0.02);
    matrix.bottomRightCorner(dense_rows, dense_rows).setOnes();
    std::vector<signed char> signs(size, 1);
    std::vector<PivotPair> pairs;
    for (int node = 0; node < side * side; ++node) {
      for (const int other : {node, node % side > 0 ? node - 1 : node, std::max(node - side, 0)}) {
        matrix.block<2, 2>(2L * node, 2L * other) = random_dense(random, 2, 2);
      }
      signs[2 * node + 1] = -1;
      pairs.push_back({2 * node, 2 * node + 1});
    }
    matrix += Dense(matrix.transpose());
    for (int i = 0; i < size; ++i) matrix(i, i) = signs[i] * (matrix.col(i).lpNorm<1>() + 0.1);
    const Dense rhs = random_dense(random, size, 1);
    for (const int threads : {1, 3}) {
      Factored factored("ldl", threads);
      if (threads > 1) factored.pairs = pairs;
      ASSERT_TRUE(factored.factor(matrix, signs));
      EXPECT_EQ(factored.backend->bad_pivot(), -1);
      EXPECT_LT(relative_error(matrix * factored.solve(rhs), rhs), 1e-12) << side;
    }
  }
}

TEST(Ldl, PairedPivotsNeedNoRegularisation) {
  constexpr int half = 201;
  constexpr int size = 2 * half;
  Random random(8);
  Dense matrix = 1e-14 * Dense::Identity(size, size);
  matrix.bottomRightCorner(half, half) *= -1;
  matrix.topRightCorner(half, half) = matrix.bottomLeftCorner(half, half) =
      definite(random, half, 12);
  std::vector<signed char> signs(size, -1);
  std::fill_n(signs.begin(), half, 1);
  std::vector<PivotPair> pairs(half);
  for (Index k = 0; k < half; ++k) pairs[k] = {k, half + k};
  const Dense rhs = random_dense(random, size, 1);
  for (const int threads : {1, 2}) {
    Factored paired("ldl", threads);
    paired.pairs = pairs;
    ASSERT_TRUE(paired.factor(matrix, signs));
    EXPECT_LT(relative_error(matrix * paired.solve(rhs), rhs), 1e-12);
  }
  Factored plain("ldl");
  ASSERT_TRUE(plain.factor(matrix, signs));
  EXPECT_GT(relative_error(matrix * plain.solve(rhs), rhs), 1e-8);
}

TEST(DenseCholesky, SolvesQuasiDefiniteSystemsAndNamesABadPivot) {
  const LoopThreads threads(2);
  Random random(9);
  DenseCholesky cholesky;
  for (const auto& [size, positive] :
       {std::pair{1, 1}, {330, 200}, {5, 0}, {256, 99}, {257, 257}}) {
    Dense matrix = definite(random, size, size / 2.0);
    matrix.bottomRightCorner(size - positive, size - positive) *= -1;
    cholesky.resize(size, positive);
    const auto load = [&](Index j, std::span<double> column) {
      std::copy_n(&matrix(j, j), column.size(), column.begin());
    };
    cholesky.load(load);
    ASSERT_EQ(cholesky.factor(), -1);
    const Column rhs = random_dense(random, size, 1);
    Column solution = rhs;
    cholesky.solve({solution.data(), static_cast<std::size_t>(size)});
    EXPECT_LT(relative_error(matrix * solution, rhs), 1e-13);
    matrix(size / 2, size / 2) *= -1;
    cholesky.load(load);
    EXPECT_EQ(cholesky.factor(), size / 2);
  }
}

TEST(IncompleteCholesky, KeepsToItsMemoryAndShiftsOnBreakdown) {
  // Kershaw's matrix is definite, and breaks the factorisation without fill.
  const Dense kershaw{{3, -2, 0, 2}, {-2, 3, -2, 0}, {0, -2, 3, -2}, {2, 0, -2, 3}};
  Factored factored("incomplete, fill: 0, drop: 0");
  ASSERT_TRUE(factored.factor(kershaw));
  EXPECT_LE(factored.backend->cost().entries, 4);
  EXPECT_GT(real_eigenvalues(factored.solve(kershaw))[0], 0);
}

class Supernodal : public ::testing::TestWithParam<std::string> {};

TEST_P(Supernodal, ThreadsAgreeAndRepeatExactly) {
  Random random(3);
  const Dense matrix = definite(random, 1500, 4);
  const Dense known = random_dense(random, 1500, 9);
  const double accuracy = GetParam().ends_with("double") ? 1e-12 : 1e-5;
  for (const int threads : {1, 2, 3}) {
    Factored factored(GetParam(), threads);
    ASSERT_TRUE(factored.factor(matrix));
    EXPECT_LT(relative_error(factored.solve(matrix * known), known), accuracy);
    const Dense first = factored.solve(matrix * known.col(0));
    EXPECT_LT(relative_error(first, known.col(0)), accuracy);
    EXPECT_EQ(factored.solve(matrix * known.col(0)), first);
    while (factored.backend->sharpen()) {
    }
    ASSERT_TRUE(factored.factor(matrix));
    EXPECT_LT(relative_error(factored.solve(matrix * known.col(0)), known.col(0)), 1e-12);
  }
}

TEST_P(Supernodal, ResolvesDirectionsBeyondSinglePrecision) {
  Random random(4);
  for (const int small : {5, 150}) {  // Few enough to deflate, and too many.
    const Dense factor = random_dense(random, 400, 400 - small);
    const Dense matrix = factor * factor.transpose() + 1e-8 * Dense::Identity(400, 400);
    Factored factored(GetParam());
    ASSERT_TRUE(factored.factor(matrix));
    const Dense known = inverse(matrix) * random_dense(random, 400, 1);
    EXPECT_LT(relative_error(factored.solve(matrix * known), known), 0.1) << small;
    const Dense several = inverse(matrix) * random_dense(random, 400, 9);
    EXPECT_LT(relative_error(factored.solve(matrix * several), several), 0.1) << small;
  }
}

INSTANTIATE_TEST_SUITE_P(All, Supernodal,
                         ::testing::Values("cholmod, precision: double",
                                           "cholmod, precision: mixed", "ldl, precision: double",
                                           "ldl, precision: mixed", "ldl, precision: single"),
                         test_name);

#ifdef RESCHUR_HAS_CHOLMOD
TEST(Cholmod, SaysHowLongItWillTakeAndDoesNotBeginIfThatIsTooLong) {
  Random random(5);
  Factored factored("cholmod", 1);
  double announced = 0;
  factored.resources().should_stop_before = [&](double seconds) {
    announced = seconds;
    return true;
  };
  EXPECT_THROW(factored.factor(definite(random, 800, 6)), Stopped);
  EXPECT_GT(announced, 0);
}
#endif

TEST(Ldl, StopsWhenAsked) {
  Random random(5);
  Factored factored("ldl", 2);
  factored.resources().should_stop = [] { return true; };
  EXPECT_THROW(factored.factor(definite(random, 800, 6)), Stopped);
}

}  // namespace
}  // namespace reschur::test
