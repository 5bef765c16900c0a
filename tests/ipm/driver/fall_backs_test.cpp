// Each attempt of the plan ends a real solve, in which those before it are made to go wrong.

#include "reschur/preconditioners/preconditioner.hpp"
#include "support/planted.hpp"

namespace reschur::test::fall_backs {
namespace {

enum class Harm { none, fail, stall };

/// Does harm until the log announces the attempt that is spared.
struct Saboteur : Observer {
  void on_note(const Note& note) override {
    if (!note.text.ends_with(" follows")) return;
    latest = note.text;
    if (latest.ends_with("so " + spared + " follows")) harm = Harm::none;
  }
  Harm harm = Harm::none;
  std::string spared;
  std::string latest;
};

class Sabotaged : public Preconditioner {
 public:
  Sabotaged(const Options& options, const Saboteur& saboteur)
      : sound_(options.create<Preconditioner>()), saboteur_(saboteur) {}
  void attach(const KktSystem& system, Change change) override {
    system_ = &system;
    sound_->attach(system, change);
  }
  Preparation prepare() override {
    if (saboteur_.harm == Harm::fail) return {.ok = false};
    if (saboteur_.harm == Harm::stall) {
      // Under such weights a step goes nowhere.
      for (double& weight : const_cast<KktSystem*>(system_)->theta1.local()) weight += 1e6;
    }
    return sound_->prepare();
  }
  void apply(const KktVector& residual, KktVector& result) override {
    sound_->apply(residual, result);
  }

 private:
  std::unique_ptr<Preconditioner> sound_;
  const Saboteur& saboteur_;
  const KktSystem* system_ = nullptr;
};

class RanksFallBack : public ::testing::Test {
 public:
  RanksFallBack() {
    registry.add({"preconditioner",
                  "sabotaged",
                  "",
                  {Option::component("preconditioner", "direct", "")},
                  [this](const Options& options) {
                    return std::make_unique<Sabotaged>(options, saboteur);
                  }});
  }

  /// Checks that the spared attempt was the last, and that its claim is true.
  Result end_with(const std::string& spared, const Problem& problem, Status status,
                  Harm harm = Harm::fail, const Start* start = nullptr) {
    saboteur.harm = harm;
    saboteur.spared = spared;
    Solver solver(Config().set("preconditioner.type", "sabotaged"), registry, ranks());
    Result result = start != nullptr ? solver.solve(problem, *start, &saboteur)
                                     : solver.solve(problem, &saboteur);
    EXPECT_EQ(to_string(result.status), to_string(status)) << notes(result);
    EXPECT_THAT(saboteur.latest, ::testing::EndsWith("so " + spared + " follows"));
    if (ranks().is_root()) {
      EXPECT_LT(claim_error(problem, result), 1e-6);
    }
    return result;
  }

  Start near_optimum() const {
    const Result result = solve(sound);
    Start start{result.x, result.y, result.z};
    for (double& value : start.x) value += 1e-3;
    return start;
  }

  Problem sound = plant_optimum(1, {.rank = 3}).problem;
  Registry registry = make_registry();
  Saboteur saboteur;
};

TEST(FallBack, FromTheActiveSetMethodToTheIteration) {
  const Problem problem = plant_infeasible(1);
  const Result result = solve(problem, "ipm: {method: active_set}");
  EXPECT_EQ(result.status, Status::primal_infeasible);
  EXPECT_THAT(notes(result), HasSubstr("the active-set method ended without an answer, so a cold"));
}

TEST_F(RanksFallBack, IsNotNeededAfterAGoodStart) {
  const Start start = near_optimum();
  Solver solver(Config().set("ipm.method", "interior_point"), registry, ranks());
  const Result result = solver.solve(sound, start, &saboteur);
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_THAT(result.totals.ip_iterations, AllOf(::testing::Ge(1), ::testing::Le(3)));
  EXPECT_EQ(saboteur.latest, "");
}

TEST_F(RanksFallBack, ToAWarmStartInsideTheBounds) {
  const Start start = near_optimum();
  end_with("a warm start inside the bounds", sound, Status::optimal, Harm::fail, &start);
}

TEST_F(RanksFallBack, ToAColdStart) {
  const Start start = near_optimum();
  end_with("a cold start", sound, Status::optimal, Harm::fail, &start);
}

TEST_F(RanksFallBack, ToAnotherScalingWithLessPresolve) {
  const Problem reducible =
      plant_optimum(1, {.variables = 80, .rows = 50, .reducible = true}).problem;
  for (const Harm harm : {Harm::fail, Harm::stall})
    end_with("a cold start in another scaling", reducible, Status::optimal, harm);
}

TEST_F(RanksFallBack, ToTheSearchForAFeasiblePoint) {
  const Result result =
      end_with("the search for a feasible point", plant_infeasible(2), Status::primal_infeasible);
  EXPECT_EQ(result.iterations.back().phase, "feasibility");
}

TEST_F(RanksFallBack, ToTheSearchForARay) {
  const Result result =
      end_with("the search for a ray", add_ray(sound, 3), Status::dual_infeasible);
  EXPECT_EQ(result.iterations.back().phase, "ray");
}

TEST_F(RanksFallBack, ToAColdStartWithoutPresolve) {
  const Problem reducible = plant_optimum(1, {.reducible = true}).problem;
  end_with("a cold start without presolve", reducible, Status::optimal);
}

TEST_F(RanksFallBack, ToTheResumedIteration) {
  const Result result = end_with("the resumed iteration", sound, Status::optimal, Harm::stall);
  EXPECT_EQ(result.iterations.back().phase, "main");
}

TEST_F(RanksFallBack, ThatAllFailLeavesTheBestPointAndNoClaim) {
  saboteur.harm = Harm::stall;
  Solver solver(Config().set("preconditioner.type", "sabotaged"), registry, ranks());
  const Result result = solver.solve(sound, &saboteur);
  EXPECT_THAT(result.status, ::testing::AnyOf(Status::numerical_failure, Status::iteration_limit));
  const auto worst = [](const Residuals& of) { return std::max({of.primal, of.dual, of.gap}); };
  double least = infinity;
  for (const IterationRecord& record : result.iterations) {
    if (record.phase == "main") least = std::min(least, worst(record.residuals));
  }
  EXPECT_LT(worst(result.residuals), 2 * least);
  EXPECT_THAT(result.notes.back().text,
              ::testing::MatchesRegex("advice: .* of (row|variable) [0-9]+ .*ipm.tolerance"));
}

}  // namespace
}  // namespace reschur::test::fall_backs
