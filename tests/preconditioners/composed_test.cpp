// Every combination of parts, the example plugins' included, against dense algebra.

#include "support/dense.hpp"

namespace reschur::test::composed {
namespace {

constexpr int variables = 14;
constexpr int rows = 8;

Registry with_example_parts() {
  Config config;
  for (const std::string name :
       {"jacobi_seed", "limited_memory", "primal_reduction", "row_sum_hessian"}) {
    config.add_plugin(LIBRARY_FOLDER "/lib" + name + ".so");
  }
  return make_registry(config);
}

std::vector<std::string> names_of(const Registry& registry, std::string_view kind) {
  std::vector<std::string> names;
  for (const Registry::Entry& entry : registry.entries()) {
    if (entry.kind == kind) names.push_back(entry.name);
  }
  return names;
}

struct Combination {
  std::string yaml() const {
    return "preconditioner: {type: composed, refresh: {type: fixed}, reduction: {type: " +
           reduction + (hessian.empty() ? "" : ", hessian: {type: " + hessian + "}") +
           "}, factorization: {type: " + seed + "}, correction: {type: " + correction + "}}";
  }
  bool is_complete() const {
    return seed != "incomplete" && seed != "jacobi" && seed != "diagonal" && seed != "product" &&
           seed != "aggregation";
  }

  bool is_primal() const { return reduction == "by_rows" || reduction == "primal"; }

  /// Part of the reason why it cannot work; empty if it can.
  std::string refusal() const {
    if (reduction == "augmented" && (!is_complete() || seed == "cholmod")) {
      return "factorization.type: this back end is for definite matrices";
    }
    if (reduction == "augmented" && correction != "none") {
      return "correction.type: this correction is for definite matrices";
    }
    const bool updown = correction.find("updown") != std::string::npos;
    return updown && seed != "cholmod"
               ? "correction.type: updown needs a factor that can be updated"
               : "";
  }

  /// What a complete seed inverts, when it is new or fully corrected.
  Dense ideal(const DenseKkt& kkt) const {
    Dense p = kkt.matrix();
    if (hessian.empty()) return p;
    const Column roots = kkt.q.diagonal().cwiseSqrt();
    const Column own =
        hessian == "diagonal" ? Column(kkt.q.diagonal())
        : hessian == "lumped"
            ? Column(roots.cwiseProduct(kkt.q.cwiseAbs() * roots.cwiseMax(1e-30).cwiseInverse()))
            : Column(kkt.q.cwiseAbs().rowwise().sum());
    p.topLeftCorner(variables, variables) = Dense((own + kkt.theta1).asDiagonal());
    return p;
  }

  std::string reduction, hessian, seed, correction;
};

void expect_solves(KktSolver& solver, const DenseKkt& kkt, Random& random) {
  const Dense inverse_p = inverse_preconditioner(solver);
  EXPECT_LT(relative_error(inverse_p, inverse_p.transpose()), 1e-8);
  const Column rhs = random_dense(random, variables + rows, 1);
  KktVector solution = solver.system().make_vector();
  KktVector tolerances = solution;
  tolerances.fill(1e-10);
  EXPECT_EQ(solver.solve(to_blocks(rhs, solver.system()), tolerances, solution).outcome,
            KrylovOutcome::converged);
  EXPECT_LT(relative_error(to_stacked(solution), inverse(kkt.matrix()) * rhs), 1e-7);
}

void check(const Combination& parts, const Registry& registry) {
  SCOPED_TRACE(parts.yaml());
  if (!parts.refusal().empty()) {
    EXPECT_THAT(error_of([&] { make_kkt_solver(parts.yaml(), registry); }),
                HasSubstr(parts.refusal()));
    return;
  }
  Random random(1);
  DenseKkt kkt(random, variables, rows, parts.is_primal() ? rows : rows / 2);
  // Three variables are separable, and the augmented reduction eliminates them.
  const Column diagonal = kkt.q.diagonal();
  kkt.q.topRows(3).setZero();
  kkt.q.leftCols(3).setZero();
  kkt.q.diagonal() = diagonal;
  // An equality's regularisation. Without one, `augmented` would put in its own.
  if (parts.reduction == "augmented") kkt.theta2.array() += 1e-4;
  KktSolver solver = make_kkt_solver(parts.yaml(), registry);
  for (const bool is_fresh : {true, false}) {
    ASSERT_TRUE(kkt.prepare(solver));
    const Action action = solver.report().action;
    EXPECT_EQ(action == Action::factor || action == Action::incomplete, is_fresh);
    if (parts.is_complete() && parts.hessian != "nystrom" &&
        (is_fresh || parts.correction.starts_with("columns"))) {
      EXPECT_LT(relative_error(inverse_preconditioner(solver), inverse(parts.ideal(kkt))), 1e-8);
    }
    expect_solves(solver, kkt, random);
    // With a rough seed, a weight that falls can cost the correction its definiteness.
    if (parts.is_complete()) {
      kkt.drift(random, 0.5);
    } else {
      kkt.theta1 *= parts.is_primal() ? 2 : 0.5;
    }
  }
}

class RanksParts : public ::testing::TestWithParam<std::string> {};

TEST_P(RanksParts, EveryCombinationIsRightOrRefused) {
  const Registry registry = with_example_parts();
  std::vector<std::string> corrections = names_of(registry, "correction");
  std::erase(corrections, "columns");
  for (const std::string method : {"woodbury", "updown"}) {
    corrections.push_back("columns, update_rule: {upper: 1, lower: 1}, method: " + method);
  }
  for (const std::string& reduction : names_of(registry, "reduction")) {
    const auto hessians =
        reduction == "dual" ? names_of(registry, "hessian") : std::vector<std::string>{""};
    for (const std::string& hessian : hessians) {
      for (const std::string& correction : corrections)
        check({reduction, hessian, GetParam(), correction}, registry);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(All, RanksParts,
                         ::testing::ValuesIn(only_built({"cholmod", "ldl", "amesos2", "mumps",
                                                         "incomplete", "jacobi", "diagonal",
                                                         "product"})),
                         test_name);

TEST(Parts, TheNamedCombinationsAreMadeOfThem) {
  for (const auto& [name, parts] : std::map<std::string, std::string>{
           {"exact", "factorization: {type: cholmod}, refresh: {type: always}"},
           {"inexact", "factorization: {type: incomplete}, refresh: {type: always}"},
           {"direct", "reduction: {type: augmented}, refresh: {type: always}"},
           {"low_rank, refresh: {type: fixed}",
            "factorization: {type: cholmod}, correction: {type: columns}, refresh: {type: "
            "fixed}"}}) {
    Random random(2);
    DenseKkt kkt(random, variables, rows, 3);
    KktSolver named = make_kkt_solver("preconditioner: {type: " + name + "}");
    KktSolver spelled = make_kkt_solver("preconditioner: {type: composed, " + parts + "}");
    for (int step = 0; step < 2; ++step, kkt.drift(random, 2)) {
      ASSERT_TRUE(kkt.prepare(named) && kkt.prepare(spelled));
      EXPECT_EQ(inverse_preconditioner(named), inverse_preconditioner(spelled)) << name;
    }
  }
}

TEST(Parts, TheWoodburyCorrectionCountsOneColumnForEachWeight) {
  Random random(3);
  DenseKkt kkt(random, 300, 30, 0);
  KktSolver solver = make_kkt_solver(
      "preconditioner: {type: low_rank, factorization: {type: ldl}, update_rule: {rank: 10, upper: "
      "1, lower: 1}, "
      "refresh: {type: fixed, max_updates: 99}}");
  ASSERT_TRUE(kkt.prepare(solver));
  const double factor_bytes = solver.report().factor_bytes;
  constexpr double correction_bytes = 10.0 * 30 * sizeof(double);
  const Column theta1 = kkt.theta1;
  for (int step = 0; step < 29; ++step) {
    kkt.theta1 = theta1;
    kkt.theta1.segment(10L * step, 10) *= 2;
    ASSERT_TRUE(kkt.prepare(solver));
    ASSERT_EQ(solver.report().rank, 10);
    EXPECT_DOUBLE_EQ(solver.report().factor_bytes, factor_bytes + correction_bytes);
  }
}

TEST(RanksMemory, ACorrectionThatDoesNotFitGivesWayToANewSeed) {
  for (const std::string correction : {"woodbury", "updown"}) {
    const std::string yaml =
        "preconditioner: {type: low_rank, factorization: {type: cholmod}, "
        "refresh: {type: fixed}, update_rule: {upper: 1, lower: 1}, correction: " +
        correction + "}";
    Random random(4);
    DenseKkt kkt(random, 60, 30, 0);
    KktSolver roomy = make_kkt_solver(yaml);
    ASSERT_TRUE(kkt.prepare(roomy));
    const double limit = 1.1 * roomy.report().factor_bytes;
    KktSolver tight = make_kkt_solver(yaml + "\nmemory_limit: " + std::to_string(limit / 1e6));
    ASSERT_TRUE(kkt.prepare(tight));
    kkt.drift(random, 1);
    ASSERT_TRUE(kkt.prepare(roomy) && kkt.prepare(tight));
    EXPECT_GT(roomy.report().factor_bytes, limit) << correction;
    EXPECT_LE(tight.report().factor_bytes, limit) << correction;
    EXPECT_THAT(tight.report().notes, ElementsAre(HasSubstr("does not fit")));
  }
}

TEST(Parts, DirectStopsEliminatingVariablesThatLoseTheirBounds) {
  Random random(5);
  DenseKkt kkt(random, variables, rows, 0);
  kkt.q.setZero();
  KktSolver reused = make_kkt_solver("preconditioner: {type: direct}");
  KktSolver fresh = make_kkt_solver("preconditioner: {type: direct}");
  ASSERT_TRUE(kkt.prepare(reused));
  kkt.theta1.head(3).setZero();
  ASSERT_TRUE(kkt.prepare(reused) && kkt.prepare(fresh));
  EXPECT_EQ(inverse_preconditioner(reused), inverse_preconditioner(fresh));
}

}  // namespace
}  // namespace reschur::test::composed
