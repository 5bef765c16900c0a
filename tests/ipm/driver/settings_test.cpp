// A setting is obeyed, or a note says why it had no effect.

#include "reschur/io/generators.hpp"
#include "reschur/preconditioners/preconditioner.hpp"
#include "support/planted.hpp"

namespace reschur::test::settings {
namespace {

using ::testing::Each;
using ::testing::Field;
using ::testing::Not;

Planted small_and_dense() { return plant_optimum(1, {.variables = 14, .rows = 5, .rank = 3}); }

TEST(Settings, OneThatOnlyTheIterationCanObeySelectsIt) {
  const auto [problem, objective] = small_and_dense();
  for (const char* usual : {"", "threads: 1", "krylov: {type: cg}", "ipm: {tolerance: 1e-6}"})
    EXPECT_EQ(solve(problem, usual).iterations.at(0).strategy, "active_set") << usual;
  for (const char* yaml :
       {"ipm: {method: interior_point}", "ipm: {polish: never}", "krylov: {type: sqmr}",
        "max_krylov_iterations: 50", "preconditioner: {factorization: {type: cholmod}}"}) {
    const Result result = solve(problem, yaml);
    EXPECT_TRUE(is_optimum(problem, result, objective)) << yaml;
    EXPECT_GT(result.totals.ip_iterations, 0) << yaml;
  }
  EXPECT_THAT(solve(problem, "preconditioner: {candidates: [direct]}").iterations,
              Each(Field(&IterationRecord::strategy, "direct")));
}

TEST(Settings, WithoutCholmodItsSettingsStillSolveAndANoteSaysHow) {
  const Problem problem = generate("CVXQP1", 300);
  const Result result =
      solve(problem,
            "preconditioner: {type: low_rank, correction: updown, refresh: {type: "
            "fixed}, factorization: {type: cholmod}}");
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_GT(result.totals.updates, 0);
  const auto tells = HasSubstr("factorization.type is cholmod. This build is without CHOLMOD");
#ifdef RESCHUR_HAS_CHOLMOD
  EXPECT_THAT(notes(result), Not(tells));
#else
  EXPECT_THAT(notes(result), tells);
#endif
  EXPECT_THAT(notes(solve(problem)), Not(HasSubstr("CHOLMOD")));
}

TEST(Settings, TheActiveSetMethodObeysTheLimits) {
  const Problem problem = small_and_dense().problem;
  EXPECT_EQ(solve(problem, "memory_limit: 1e-6").status, Status::out_of_memory);
  EXPECT_EQ(solve(problem, "ipm: {time_limit: 0}").status, Status::time_limit);

  struct Stopper : Observer {
    bool should_stop() override { return ++polls > 20; }
    int polls = 0;
  } stopper;
  const Result stopped = solve(generate("CVXQP2", 400), "ipm: {method: active_set}", &stopper);
  EXPECT_EQ(stopped.status, Status::interrupted);
  EXPECT_THAT(stopped.iterations, IsEmpty());
  EXPECT_THAT(stopped.notes, IsEmpty());
}

TEST(Settings, TheActiveSetMethodTakesAnyModelIfItIsAskedFor) {
  const auto [problem, objective] = plant_optimum(1, {.variables = 300, .rows = 40, .rank = 3});
  EXPECT_GT(solve(problem).totals.ip_iterations, 0);
  const Result result = solve(problem, "{ipm: {method: active_set}, krylov: {type: sqmr}}");
  EXPECT_TRUE(is_optimum(problem, result, objective));
  EXPECT_THAT(result.iterations, ElementsAre(Field(&IterationRecord::strategy, "active_set")));
  EXPECT_THAT(notes(result), HasSubstr("krylov.type had no effect: the active-set method"));
}

TEST(RanksSettings, AMethodThatCannotRunIsNoted) {
  const Result result =
      solve(generate("QPBAND", 2000), "{ipm: {method: active_set}, memory_limit: 10}");
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_THAT(notes(result), HasSubstr("ipm.method had no effect"));
}

TEST(RanksSettings, AnUpdateRuleThatNeverRanIsNoted) {
  const Problem problem = generate("CVXQP1", 200);
  const std::string rule = "update_rule: {type: ratio, rank: 9}";
  struct Log : Observer {
    void on_note(const Note& note) override { text += note.text; }
    std::string text;
  } log;
  const Result idle = solve(problem, "preconditioner: {" + rule + "}", &log);
  EXPECT_EQ(idle.totals.updates, 0);
  for (const std::string& text : {notes(idle), log.text}) {
    EXPECT_THAT(text, HasSubstr("preconditioner.update_rule.type, preconditioner.update_rule.rank "
                                "had no effect"));
  }
  const std::string keys = "preconditioner: {refresh: {type: fixed}, " + rule;
  for (const char* strategy : {", type: low_rank}", ", candidates: [low_rank]}"}) {
    const Result used = solve(problem, keys + strategy);
    EXPECT_GT(used.totals.updates, 0);
    EXPECT_THAT(notes(used), Not(HasSubstr("no effect")));
  }
}

TEST(Settings, ThoseOfAStrategyOrAKrylovMethodThatWasNotUsedAreNoted) {
  const Problem problem = generate("QPBAND", 200);
  for (const auto& [yaml, key] : std::map<std::string, std::string>{
           {"preconditioner: {inexact: {dense_columns: 3}}",
            "preconditioner.inexact.dense_columns"},
           {"preconditioner: {settings: {low_rank: {dense_columns: 3}}}",
            "preconditioner.settings.low_rank.dense_columns"},
           {"krylov: {type: sqmr}", "krylov.type"},
           {"ipm: {convexity: {check: false, iterations: 5}}", "ipm.convexity.iterations"}}) {
    EXPECT_THAT(notes(solve(problem, yaml)), HasSubstr(key + " had no effect"));
  }
  EXPECT_THAT(notes(solve(problem, "{krylov: {type: sqmr}, preconditioner: {type: inexact}}")),
              Not(HasSubstr("no effect")));
}

TEST(Solver, LeavesItsComponentsNoClosureThatRefersToAFinishedSolve) {
  Registry registry = make_registry();
  Registry::Entry spy = *registry.find("preconditioner", "direct");
  std::vector<Options> seen;
  spy.name = "spy";
  spy.factory = [&seen, make = spy.factory](const Options& options) {
    return make(seen.emplace_back(options));
  };
  registry.add(spy);
  struct Stopper : Observer {
    bool should_stop() override { return true; }
  } stopper;
  Solver solver(Config().set("preconditioner.type", "spy"), registry);
  EXPECT_EQ(solver.solve(small_and_dense().problem, &stopper).status, Status::interrupted);
  EXPECT_FALSE(seen.at(0).resources().should_stop());
}

}  // namespace
}  // namespace reschur::test::settings
