#include "reschur/krylov/spectra.hpp"

#include "support/dense.hpp"

namespace reschur::test {
namespace {

/// With one row of ones, and Θ¹ a multiple of I.
Spectra spectra_with_one_row(const Dense& q, double seed_theta, double theta, int rank) {
  KktSystem seed(spread(q), spread(Dense::Ones(1, q.cols())));
  KktSystem system = seed;
  seed.theta1.fill(seed_theta);
  system.theta1.fill(theta);
  const Config config =
      Config::preset("paper").set("preconditioner.update_rule.rank", std::to_string(rank));
  return compute_spectra(seed, system, config, make_registry());
}

void expect_interval(const Interval& interval, double min, double max) {
  EXPECT_NEAR(interval.min, min, 1e-6);
  EXPECT_NEAR(interval.max, max, 1e-6);
}

TEST(Spectra, TheBoundsAreThoseWorkedOutByHand) {
  // G = 2I, so X = [1 ¼; ¼ 1] and S = 1. The seed has G = 4I and S = ½.
  Spectra spectra = spectra_with_one_row(Dense{{1, 0.5}, {0.5, 1}}, 3, 1, 0);
  expect_interval(spectra.x, 0.75, 1.25);
  expect_interval(spectra.schur, 2, 2);
  expect_interval(spectra.real, 0.75, 2.5);
  expect_interval(spectra.complex, 1.125, 1.875);
  EXPECT_NEAR(spectra.imaginary, std::sqrt(2.0) / 4, 1e-6);
  // K has 1.5 on the null space of A, and the roots of λ² − 2.5λ − 2 beside it.
  ASSERT_EQ(spectra.of_matrix.size(), 3U);
  EXPECT_NEAR(spectra.of_matrix[0].real(), (2.5 - std::sqrt(14.25)) / 2, 1e-12);
  EXPECT_NEAR(spectra.of_matrix[1].real(), 1.5, 1e-12);
  expect_interval({spectra.with_exact.front().real(), spectra.with_exact.back().real()}, 0.75, 1);
  EXPECT_TRUE(spectra.hypothesis_holds());
  EXPECT_TRUE(spectra.within_bounds());

  for (const std::complex<double> outside :
       {std::complex{0.7, 0.0}, {2.6, 0.0}, {1.5, 0.4}, {1.0, 0.1}, {2.0, 0.1}}) {
    spectra.with_update = {outside};
    EXPECT_FALSE(spectra.within_bounds()) << outside;
  }
}

TEST(Spectra, CorrectingEveryColumnGivesTheExactSchurComplement) {
  const Spectra spectra = spectra_with_one_row(Dense{{1, 0.5}, {0.5, 1}}, 99, 1, 4);
  EXPECT_EQ(spectra.rank, 2);
  expect_interval(spectra.schur, 1, 1);
  expect_interval(spectra.real, 0.75, 1.25);
}

TEST(Spectra, StrongCouplingInQBreaksTheHypothesis) {
  const Spectra spectra = spectra_with_one_row(Dense::Constant(3, 3, 9), 2, 1, 0);
  expect_interval(spectra.x, 0.1, 2.8);
  EXPECT_FALSE(spectra.hypothesis_holds());
}

}  // namespace
}  // namespace reschur::test
