// `auto` among strategies that do as a script says.

#include "reschur/preconditioners/cost_model.hpp"
#include "reschur/preconditioners/strategy.hpp"
#include "support/dense.hpp"

namespace reschur::test::candidates {
namespace {

struct Script {
  Estimate estimate;
  bool fails_to_prepare = false;
  bool strengthening_exhausts_memory = false;
  bool holds_a_factor = false;
  /// What an analysis leaves of the guess.
  double analysed_share = 1;
  int refinements = 0;
  int applications = 0;
  int setting = 0;
};

class Scripted : public Strategy {
 public:
  explicit Scripted(Script& script) : script_(script) {}
  void attach(const KktSystem& /*system*/, Change /*change*/) override {}
  Estimate estimate() override { return script_.estimate; }
  void refine() override {
    ++script_.refinements;
    script_.estimate.basis = Estimate::Basis::analysis;
    script_.estimate.setup_work *= script_.analysed_share;
  }
  void release() override { script_.holds_a_factor = false; }
  Preparation prepare() override {
    script_.holds_a_factor = true;
    return {.ok = !script_.fails_to_prepare};
  }
  std::optional<Preparation> strengthen() override {
    if (script_.strengthening_exhausts_memory) throw std::bad_alloc();
    return std::nullopt;
  }
  void apply(const KktVector& residual, KktVector& result) override {
    ++script_.applications;
    result = residual;
  }

 private:
  Script& script_;
};

class RanksCandidates : public ::testing::Test {
 public:
  KktSolver make_solver(const std::string& keys = "candidates: [weak, strong]") {
    Registry registry = make_registry();
    for (Script* script : {&weak, &strong}) {
      registry.add({"strategy",
                    script == &weak ? "weak" : "strong",
                    "",
                    {Option::integer("setting", 1, {0}, "")},
                    [script](const Options& options) {
                      script->setting = options.integer("setting");
                      return std::make_unique<Scripted>(*script);
                    }});
    }
    return make_kkt_solver("preconditioner: {" + keys + "}", registry);
  }
  std::string choice(KktSolver& solver) const {
    return kkt.prepare(solver) ? solver.report().strategy : "none";
  }
  std::string first_choice(const std::string& keys = "candidates: [weak, strong]") {
    KktSolver solver = make_solver(keys);
    return choice(solver);
  }

  Script weak{{.setup_work = 1,
               .iteration_work = 0.1,
               .iterations = 10,
               .strength = Estimate::Strength::constraint}};
  Script strong{{.setup_work = 10, .strength = Estimate::Strength::exact}};
  Random random{1};
  DenseKkt kkt{random, 12, 5, 2};
};

TEST_F(RanksCandidates, TheLeastWorkTimesRiskWinsAmongThoseThatApplyAndFit) {
  EXPECT_EQ(first_choice(), "weak");
  const Estimate usual = weak.estimate;
  weak.estimate.risk = 6;
  EXPECT_EQ(first_choice(), "strong");
  (weak.estimate = usual).applies = false;
  EXPECT_EQ(first_choice(), "strong");
  (weak.estimate = usual).bytes = 1e30;
  EXPECT_EQ(first_choice(), "strong");
}

TEST_F(RanksCandidates, APluginCompetesWithTheBuiltInsByDefault) {
  EXPECT_EQ(first_choice(""), ranks().is_distributed() ? "direct" : "condensed");
  weak.estimate = {.setup_work = 1e-9};
  EXPECT_EQ(first_choice(""), "weak");
}

TEST_F(RanksCandidates, OnlyAnEstimateThatCouldWinIsRefined) {
  strong.estimate.basis = Estimate::Basis::guess;
  EXPECT_EQ(first_choice(), "weak");
  EXPECT_EQ(strong.refinements, 0);
  strong.estimate.setup_work = 1.5;
  EXPECT_EQ(first_choice(), "strong");
  EXPECT_EQ(strong.refinements, 1);
}

TEST_F(RanksCandidates, ASecondFactorIsAnalysedOnlyIfItIsAnotherMatrixAndCouldRepayThat) {
  const double iteration = schur_iteration_work(KktSystem(spread(kkt.q), spread(kkt.a)));
  const auto second_analyses = [&](double first_guess, double second_guess) {
    using enum Estimate::Strength;
    constexpr auto guess = Estimate::Basis::guess;
    strong.estimate = {.setup_work = first_guess * iteration, .basis = guess, .strength = exact};
    weak.estimate = {.setup_work = second_guess * iteration,
                     .basis = guess,
                     .strength = constraint,
                     .risk = 1.2};
    weak.refinements = 0;
    EXPECT_EQ(first_choice(), "strong");
    return weak.refinements;
  };
  EXPECT_EQ(second_analyses(300, 300), 0);
  EXPECT_EQ(second_analyses(300, 301), 0);
  EXPECT_EQ(second_analyses(3000, 3000), 0);
  EXPECT_EQ(second_analyses(3000, 3001), 1);
}

TEST_F(RanksCandidates, AnOrderingIsNotPaidForAgainAfterNewValues) {
  const double iteration = schur_iteration_work(KktSystem(spread(kkt.q), spread(kkt.a)));
  weak.estimate = {.iteration_work = iteration, .iterations = 20};
  strong.estimate = {.setup_work = 15 * iteration,
                     .basis = Estimate::Basis::guess,
                     .strength = Estimate::Strength::exact};
  KktSolver solver = make_solver();
  ASSERT_EQ(choice(solver), "strong");
  kkt.q *= 2;
  strong.estimate.basis = Estimate::Basis::lower_bound;
  EXPECT_EQ(choice(solver), "strong");
}

TEST_F(RanksCandidates, DearSolvesBringAStrongerOneAndTheOldFactorGoes) {
  KktSolver solver = make_solver();
  EXPECT_EQ(choice(solver), "weak");
  solver.observe(50, 0);
  EXPECT_EQ(choice(solver), "weak");
  solver.observe(500, 0);
  EXPECT_EQ(choice(solver), "strong");
  EXPECT_FALSE(weak.holds_a_factor);
}

TEST_F(RanksCandidates, ARoughOneThatFailsWastesAtMostAFifthOfTheSafeRun) {
  // No preconditioning at all cannot solve this, however high the guess at the factor was.
  kkt = DenseKkt(random, 200, 80, 0);
  kkt.drift(random, 6);
  for (const double guess_excess : {1, 1000}) {
    weak = {{.iteration_work = 0.01, .iterations = 10, .strength = Estimate::Strength::diagonal}};
    strong = {.estimate = {.setup_work = guess_excess,
                           .basis = Estimate::Basis::guess,
                           .strength = Estimate::Strength::exact},
              .analysed_share = 1 / guess_excess};
    KktSolver solver = make_solver();
    ASSERT_EQ(choice(solver), "weak");
    EXPECT_EQ(strong.refinements, 0);
    KktVector solution = solver.system().make_vector();
    KktVector tolerances = solution;
    tolerances.fill(1e-12);
    solver.solve(to_blocks(random_dense(random, 280, 1), solver.system()), tolerances, solution);
    EXPECT_EQ(solver.report().strategy, "strong");
    constexpr double safe_run = 15;
    const double wasted = weak.applications * weak.estimate.iteration_work;
    EXPECT_GT(wasted, 1);
    EXPECT_LE(wasted, (safe_run + wasted) / 5);
  }
}

TEST_F(RanksCandidates, SavingsDoNotPayForLaterExcess) {
  KktSolver solver = make_solver();
  choice(solver);
  // Each of the long ones costs 3 more than an iteration with the factor, whose price is 10.
  for (const int iterations : {0, 0, 0, 0, 0, 120, 120, 120, 120}) {
    ASSERT_EQ(solver.report().strategy, "weak");
    solver.observe(iterations, 0);
    solver.prepare();
  }
  EXPECT_EQ(solver.report().strategy, "strong");
}

TEST_F(RanksCandidates, ARivalTakesOverOnlyIfItIsCheaperOnTheSameSolveAndForGood) {
  // Both precondition alike, so only the work of an iteration tells them apart.
  const auto run = [&](double rival_work) {
    constexpr auto diagonal = Estimate::Strength::diagonal;
    weak = {{.iteration_work = 1, .iterations = 4, .strength = diagonal}};
    strong = {{.iteration_work = rival_work, .iterations = 4.5 / rival_work, .strength = diagonal}};
    KktSolver solver = make_solver();
    std::string used = choice(solver);
    for (int step = 0; step < 4; ++step) {
      KktVector solution = solver.system().make_vector();
      KktVector tolerances = solution;
      tolerances.fill(1e-6);
      const KktVector rhs = to_blocks(random_dense(random, 17, 1), solver.system());
      EXPECT_EQ(solver.solve(rhs, tolerances, solution).outcome, KrylovOutcome::converged);
      solver.prepare();
      used += " " + solver.report().strategy;
    }
    return used;
  };
  EXPECT_EQ(run(0.5), "weak strong strong strong strong");
  EXPECT_EQ(run(1), "weak weak weak weak weak");
  EXPECT_GT(strong.applications, 0);
  EXPECT_LT(strong.applications, weak.applications / 3);
}

TEST_F(RanksCandidates, MemoryThatRunsOutWhileStrengtheningBringsAnother) {
  weak.fails_to_prepare = weak.strengthening_exhausts_memory = true;
  KktSolver solver = make_solver();
  EXPECT_EQ(choice(solver), "strong");
  EXPECT_THAT(solver.report().notes, ::testing::Contains(HasSubstr("memory ran out")));
}

TEST_F(RanksCandidates, NewValuesOrNewKindsOfBoundsBringANewChoice) {
  KktSolver solver = make_solver();
  for (const bool changes_values : {true, false}) {
    weak.fails_to_prepare = true;
    EXPECT_EQ(choice(solver), "strong");
    weak.fails_to_prepare = false;
    EXPECT_EQ(choice(solver), "strong");
    if (changes_values) kkt.q *= 2;
    if (!changes_values) kkt.theta2.setOnes();
    EXPECT_EQ(choice(solver), "weak");
  }
}

TEST_F(RanksCandidates, SettingsReachOneStrategyAndAreChecked) {
  make_solver("settings: {weak: {setting: 7}}");
  EXPECT_EQ(weak.setting, 7);
  EXPECT_EQ(strong.setting, 1);
  for (const auto& [keys, cause] : std::map<std::string, std::string>{
           {"settings: {weak: {seting: 7}}", "preconditioner.settings.weak.seting: unknown key"},
           {"settings: {waek: {setting: 7}}", "did you mean \"weak\""},
           {"candidates: [direct, strng]", "unknown strategy \"strng\""},
           {"candidates: []", "the list is empty"}}) {
    const std::string& given = keys;
    EXPECT_THAT(error_of([&] { make_solver(given); }), HasSubstr(cause));
  }
}

TEST(AddStrategy, RegistersItsOwnClassUnderTheNameOfABuiltIn) {
  struct Own : Scripted {
    Own() : Scripted(script) {}
    Script script;
  };
  Registry registry = make_registry();
  add_strategy<Own>(registry, "nystrom", "");
  for (const char* kind : {"preconditioner", "strategy"}) {
    const auto made = registry.find(kind, "nystrom")->factory(Options({}, {}, registry));
    EXPECT_NE(dynamic_cast<Own*>(made.get()), nullptr) << kind;
  }
}

}  // namespace
}  // namespace reschur::test::candidates
