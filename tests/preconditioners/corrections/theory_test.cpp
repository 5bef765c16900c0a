// The paper's claims, against dense algebra.

#include "reschur/preconditioners/update_rule.hpp"
#include "support/dense.hpp"

namespace reschur::test::theory {
namespace {

constexpr int n = 40;
constexpr int m = 16;
constexpr int rank = 10;

/// The weights of J̃⁻¹: the current ones in the set Γ, and the seed's elsewhere.
Column paper_weights(const Column& seed, const Column& current) {
  std::vector<std::pair<double, int>> ratios;
  for (int j = 0; j < seed.size(); ++j) {
    if (seed[j] > 0) ratios.emplace_back(current[j] / seed[j], j);
  }
  std::ranges::sort(ratios);
  Column weights = seed;
  for (int k = 0; k < rank / 2; ++k) {
    for (const auto& [ratio, j] : {ratios[k], ratios[ratios.size() - 1 - k]}) {
      EXPECT_TRUE(ratio > 1.01 || ratio < 0.99) << "the test needs both sides to be full";
      weights[j] = current[j];
    }
  }
  return weights;
}

/// A seed, and a later system with the preconditioner updated for it.
struct Updated {
  Updated(const std::string& settings, int inequalities, unsigned seed)
      : random(seed), kkt(random, n, m, inequalities) {
    KktSolver solver =
        make_kkt_solver("preconditioner: {type: low_rank, refresh: {type: fixed}, " + settings +
                        ", update_rule: {type: ratio, rank: 10, upper: 1.01, lower: 0.99}}");
    EXPECT_TRUE(kkt.prepare(solver));
    const Column seed_weights = kkt.weights();
    // A correction in between must leave nothing behind, apart from columns that can be used again.
    for (int step = 0; step < 2; ++step) {
      kkt.drift(random, 1);
      EXPECT_TRUE(kkt.prepare(solver));
    }
    EXPECT_EQ(solver.report().action, Action::update);
    EXPECT_EQ(solver.report().rank, rank);
    weights = paper_weights(seed_weights, kkt.weights());
    inverse_p = inverse_preconditioner(solver);
    inverse_s = -inverse_p.bottomRightCorner(m, m);
  }

  /// γ₁(J̃) and γₙ(J̃).
  std::pair<double, double> extreme_ratios() const {
    const auto ratios =
        (weights.array() > 0).select(kkt.weights().array() / weights.array(), 1.0).eval();
    return {ratios.minCoeff(), ratios.maxCoeff()};
  }

  Random random;
  DenseKkt kkt;
  Column weights;
  Dense inverse_p;
  Dense inverse_s;
};

class RanksCorrection : public ::testing::TestWithParam<std::string> {};

TEST_P(RanksCorrection, GivesThePapersUpdatedPreconditioner) {
  for (const int inequalities : {0, 9}) {
    const Updated updated(GetParam(), inequalities, 1);
    const Dense schur = updated.kkt.schur(updated.weights);
    EXPECT_LT(relative_error(inverse(updated.inverse_s), schur), 1e-10);
    // Outside S it has the current G.
    Dense p = updated.kkt.matrix();
    p.topLeftCorner(n, n) = Dense(p.diagonal().head(n).asDiagonal());
    p.bottomRightCorner(m, m) += updated.kkt.schur(updated.kkt.weights()) - schur;
    EXPECT_LT(relative_error(updated.inverse_p, inverse(p)), 1e-10);
  }
}

INSTANTIATE_TEST_SUITE_P(All, RanksCorrection,
                         ::testing::ValuesIn(only_built(
                             {"correction: updown, factorization: {type: cholmod}",
                              "factorization: {type: cholmod}", "factorization: {type: ldl}",
                              "factorization: {type: amesos2}", "factorization: {type: mumps}"})),
                         test_name);

TEST(Theory, TheRatiosBoundTheSpectrumOfTheUpdatedSchurComplement) {
  for (unsigned seed = 0; seed < 10; ++seed) {
    const Updated updated("correction: woodbury", seed % 2 == 0 ? 0 : 9, seed);
    const Column values =
        real_eigenvalues(updated.inverse_s * updated.kkt.schur(updated.kkt.weights()));
    const auto [least, most] = updated.extreme_ratios();
    EXPECT_GE(values[0], least * (1 - 1e-9));
    EXPECT_LE(values[m - 1], most * (1 + 1e-9));
  }
}

TEST(Theory, TheExactPreconditionerLeavesRealPositiveEigenvaluesAndManyAtOne) {
  for (const int inequalities : {0, 7, m}) {
    Random random(inequalities);
    const DenseKkt kkt(random, n, m, inequalities);
    KktSolver solver = make_kkt_solver("preconditioner: {type: exact}");
    ASSERT_TRUE(kkt.prepare(solver));
    const Eigen::VectorXcd values = eigenvalues(inverse_preconditioner(solver) * kkt.matrix());
    EXPECT_EQ(((values.array() - 1).abs() < 1e-6).count(), 2 * m - inequalities);
    EXPECT_LT(values.imag().cwiseAbs().maxCoeff(), 1e-6);
    EXPECT_GT(values.real().minCoeff(), 0);
  }
}

/// The theorem's bounds, given bounds on the spectrum of S_upd⁻¹S and on that of S_upd⁻¹AG⁻¹Aᵀ.
void expect_within_bounds(const Updated& updated, double least, double most,
                          double most_without_theta) {
  const Dense k = updated.kkt.matrix();
  const Column roots = k.diagonal().head(n).cwiseSqrt().cwiseInverse();
  const Column x =
      real_eigenvalues(roots.asDiagonal() * k.topLeftCorner(n, n) * roots.asDiagonal());
  ASSERT_LT(x[n - 1], 2) << "the hypothesis";
  const double upper = most * std::max(2 - x[0], 1.0);
  const double lower = least * std::min(2 - x[n - 1], 1.0);
  const double slack = 1e-6;
  int complex = 0;
  for (const auto value : eigenvalues(updated.inverse_p * k)) {
    const bool is_real = std::abs(value.imag()) < slack;
    complex += is_real ? 0 : 1;
    EXPECT_GE(value.real() + slack, is_real ? std::min(x[0], lower) : (x[0] + lower) / 2);
    EXPECT_LE(value.real() - slack, is_real ? std::max(x[n - 1], upper) : (x[n - 1] + upper) / 2);
    EXPECT_LE(std::abs(value.imag()),
              std::sqrt(most_without_theta) * std::max(x[n - 1] - 1, 1 - x[0]));
  }
  EXPECT_GT(complex, 0);
  EXPECT_LE(complex, 2 * m);
}

TEST(Theory, TheTheoremAndBothCorollariesHold) {
  for (unsigned seed = 0; seed < 10; ++seed) {
    const Updated updated("correction: woodbury", seed % 2 == 0 ? 0 : 9, seed);
    Column weights = updated.kkt.weights();
    const Column values = real_eigenvalues(updated.inverse_s * updated.kkt.schur(weights));
    weights.tail(m).setZero();
    expect_within_bounds(updated, values[0], values[m - 1],
                         real_eigenvalues(updated.inverse_s * updated.kkt.schur(weights))[m - 1]);
    const auto [least, most] = updated.extreme_ratios();
    expect_within_bounds(updated, least, most, most);
  }
}

TEST(RanksLowRank, RankZeroReusesTheSeedAndRescalingFollowsTheInequalities) {
  for (const std::string rescale : {"false", "true"}) {
    Random random(3);
    DenseKkt kkt(random, n, m, 9);
    KktSolver solver = make_kkt_solver(
        "preconditioner: {type: low_rank, refresh: {type: fixed}, update_rule: {rank: 0}, "
        "rescale: " +
        rescale + "}");
    ASSERT_TRUE(kkt.prepare(solver));
    Column weights = kkt.weights();
    const Dense seed = kkt.schur(weights);
    kkt.drift(random, 2);
    ASSERT_TRUE(kkt.prepare(solver));
    EXPECT_EQ(solver.report().action, Action::reuse);
    if (rescale == "true") weights.tail(m) = kkt.theta2;
    const Column scale = kkt.schur(weights).diagonal().cwiseQuotient(seed.diagonal()).cwiseSqrt();
    EXPECT_LT(relative_error(-inverse(inverse_preconditioner(solver).bottomRightCorner(m, m)),
                             scale.asDiagonal() * seed * scale.asDiagonal()),
              1e-10);
  }
}

TEST(RanksLowRank, ACorrectionThatLosesDefinitenessLeadsToANewSeed) {
  for (const std::string correction : {"woodbury", "updown"}) {
    Random random(4);
    DenseKkt kkt(random, n, m, 0);
    kkt.q.setZero();
    kkt.theta1.setOnes();
    kkt.a.row(0).setZero();
    kkt.a.col(0) = Column::Unit(m, 0);
    KktSolver solver = make_kkt_solver(
        "preconditioner: {type: low_rank, refresh: {type: fixed}, factorization: {type: cholmod}, "
        "correction: " +
        correction + "}");
    ASSERT_TRUE(kkt.prepare(solver));
    kkt.theta1[0] = 1e30;  // The only column in row 0 all but vanishes.
    ASSERT_TRUE(kkt.prepare(solver));
    EXPECT_EQ(solver.report().action, Action::factor) << correction;
    EXPECT_THAT(solver.report().notes, ElementsAre(HasSubstr("lost definiteness")));
  }
}

TEST(RanksSchur, DenseColumnsLeaveTheFactorButNotThePreconditioner) {
  Random random(5);
  DenseKkt kkt(random, 400, 120, 30);
  kkt.a = random_dense(random, 120, 400, 0.005) + Dense::Identity(120, 400);
  kkt.a.rightCols(2) = random_dense(random, 120, 2);
  KktSolver solver = make_kkt_solver(
      "{memory_limit: 0.08, preconditioner: {type: exact, factorization: {type: ldl}}}");
  ASSERT_TRUE(kkt.prepare(solver));
  const Column rhs = random_dense(random, 520, 1);
  KktVector image = solver.system().make_vector();
  solver.precondition(to_blocks(rhs, solver.system()), image);
  Dense p = kkt.matrix();
  p.topLeftCorner(400, 400) = Dense(p.diagonal().head(400).asDiagonal());
  EXPECT_LT(relative_error(p * to_stacked(image), rhs), 1e-10);
  KktSolver filled = make_kkt_solver(
      "{memory_limit: 0.08, preconditioner: {type: exact, factorization: {type: ldl}, "
      "dense_columns: 0}}");
  EXPECT_THROW(kkt.prepare(filled), std::bad_alloc);
}

TEST(RanksLeverage, EstimatesMatchTheDefinition) {
  struct Spy : UpdateRule {
    explicit Spy(Column& seen) : leverage(seen) {}
    std::vector<ColumnUpdate> select(const UpdateRequest& request) override {
      leverage = Eigen::Map<const Column>(request.leverage.data(), std::ssize(request.leverage));
      return {};
    }
    int leverage_probes() const override { return 800; }
    Column& leverage;
  };
  Column seen;
  Registry registry = make_registry();
  registry.add(
      {"update_rule", "spy", "", {}, [&](const Options&) { return std::make_unique<Spy>(seen); }});
  KktSolver solver = make_kkt_solver(
      "preconditioner: {type: low_rank, refresh: {type: fixed}, update_rule: {type: spy}}",
      registry);
  Random random(6);
  const DenseKkt kkt(random, n, m, m);
  ASSERT_TRUE(kkt.prepare(solver) && kkt.prepare(solver));
  Dense columns(m, n + m);
  columns << kkt.a, Dense::Identity(m, m);
  const Column truth = kkt.weights().cwiseProduct(
      (columns.transpose() * inverse(kkt.schur(kkt.weights())) * columns).diagonal());
  if (ranks().is_root()) {
    EXPECT_LT((seen - truth).cwiseAbs().maxCoeff(), 0.06);
  }
}

TEST(RanksRules, ALocalRuleChoosesAsIfItHadSeenAllColumns) {
  /// The same rule, as one written for a release would have it.
  struct Whole : UpdateRule {
    Whole(std::unique_ptr<Component> own, Index& most) : rule(std::move(own)), seen(most) {}
    std::vector<ColumnUpdate> select(const UpdateRequest& request) override {
      seen = static_cast<Index>(request.weights.size());
      return static_cast<UpdateRule&>(*rule).select(request);
    }
    int leverage_probes() const override {
      return static_cast<UpdateRule&>(*rule).leverage_probes();
    }
    std::unique_ptr<Component> rule;
    Index& seen;
  };
  for (const std::string name : {"ratio", "leverage"}) {
    Index seen = 0;
    Registry registry = make_registry();
    Registry::Entry entry = *registry.find("update_rule", name);
    entry.name = "whole";
    entry.factory = [&seen, make = entry.factory](const Options& options) {
      return std::make_unique<Whole>(make(options), seen);
    };
    registry.add(entry);
    const auto corrected_under = [&](const std::string& rule) {
      KktSolver solver = make_kkt_solver(
          "preconditioner: {type: low_rank, refresh: {type: fixed}, update_rule: {rank: 6, type: " +
              rule + "}}",
          registry);
      Random random(7);
      DenseKkt kkt(random, n, m, m);
      EXPECT_TRUE(kkt.prepare(solver));
      kkt.drift(random, 3);
      EXPECT_TRUE(kkt.prepare(solver));
      EXPECT_EQ(solver.report().rank, 6);
      return inverse_preconditioner(solver);
    };
    EXPECT_LT(relative_error(corrected_under(name), corrected_under("whole")), 1e-10) << name;
    EXPECT_EQ(seen, ranks().is_root() ? n + m : 0);
  }
}

}  // namespace
}  // namespace reschur::test::theory
