#include "support/support.hpp"

namespace reschur::test {
namespace {

Config resolved(const Config& config) { return Solver(config, make_registry()).config(); }

std::string value(const Config& config, const std::string& key) {
  const Config::Entry* entry = config.find(key);
  return entry == nullptr ? "absent" : entry->value;
}

std::string refusal(const std::string& yaml) {
  return error_of([&] { resolved(Config::from_yaml(yaml, "run.yaml")); });
}

TEST(Config, FillsInEveryDefault) {
  const Config config = resolved({});
  EXPECT_EQ(value(config, "preconditioner.type"), "auto");
  EXPECT_EQ(value(config, "krylov.type"), "cg");
  EXPECT_EQ(value(config, "ipm.tolerance"), "1e-08");
}

TEST(Config, NamesTheFileLineKeyAndChoicesOfATypo) {
  EXPECT_EQ(refusal("preconditioner:\n  type: low_rank\n  update_rule: {type: ratio, rnak: 5}"),
            "run.yaml:3:30: preconditioner.update_rule.rnak: unknown key; did you mean \"rank\"? "
            "(keys: type, rank, upper, lower)");
  EXPECT_THAT(refusal("krylov: {type: sqmer}"),
              HasSubstr("run.yaml:1:10: krylov.type: unknown type \"sqmer\"; did you mean "
                        "\"sqmr\"? (types: sqmr, cg, belos)"));
}

TEST(Config, RefusesBadValues) {
  for (const auto& [yaml, cause] : std::vector<std::pair<std::string, std::string>>{
           {"ipm: {tolerance: 5}", "out of range"},
           {"ipm: {tolerance: nan}", "not a number"},
           {"ipm:\n  tolerance: 0,001", "decimal comma"},
           {"ipm: {tolerance: 0,001}", "decimal comma"},
           {"ipm: {max_iterations: 1.5}", "not a whole number"},
           {"ipm: {presolve: perhaps}", "true or false"},
           {"ipm: 3", "expected keys with values"},
           {"preconditioner: exact", "set preconditioner.type"},
           {"threads: {a: 1}", "expected one value"},
           {"threads: [1]", "a list is not allowed"},
           {"threads: 1\nthreads: 2", "run.yaml:2:1: threads: the key is given twice"},
           {"ipm.presolve: no\nipm: {presolve: yes}", "given twice"},
           {"threads: 1\n---\nthreads: 2", "a second YAML document"},
           {"{threads: 1},", "a stray comma"},
           {"ipm: {", "run.yaml:"},
           {"just words", "expected keys with values"}}) {
    EXPECT_THAT(refusal(yaml), HasSubstr(cause)) << yaml;
  }
  // Newer versions of yaml-cpp refuse this one themselves.
  EXPECT_THAT(refusal(", threads: 1"),
              ::testing::ContainsRegex("a stray comma|1:1: .* flow indicator character$"));
}

TEST(Config, NamesWhatAnEditorHides) {
  EXPECT_THAT(refusal("ipm:\n\ttolerance: 1e-6\n  presolve: no"),
              HasSubstr("line 2 is indented with a tab and line 3 with spaces"));
  EXPECT_THAT(refusal("ipm:\u00a0\n  presolve: no"), HasSubstr("line 1 has a no-break space"));
  EXPECT_THAT(refusal("threads:\u00a0 1"), HasSubstr("line 1 has a no-break space"));
  EXPECT_THAT(refusal("threads\u00a0: 1"), HasSubstr("unknown key; did you mean \"threads\""));
  EXPECT_THAT(refusal("```yaml\nthreads: 1\n```"), HasSubstr("line 1 is a Markdown fence"));
  EXPECT_THAT(refusal("ipm:\n\t# a\u00a0note\n  presolve: {"), ::testing::Not(HasSubstr("; line")));
}

TEST(Config, RefusesCombinationsThatCannotWork) {
  EXPECT_THAT(
      refusal("preconditioner: {type: low_rank, correction: updown, factorization: {type: ldl}}"),
      AllOf(HasSubstr("run.yaml:1:34: preconditioner.correction"), HasSubstr("\"ldl\"")));
  EXPECT_THAT(refusal("preconditioner: {type: direct, factorization: {type: cholmod}}"),
              HasSubstr("indefinite"));
  EXPECT_THAT(refusal("preconditioner: {type: exact, factorization: {type: incomplete}}"),
              HasSubstr("not exact"));
  EXPECT_THAT(
      refusal("krylov: {type: belos, parameters: {Num Block: 3}}"),
      HasSubstr(
          is_built("belos")
              ? "did you mean \"Num Blocks\""
              : "run.yaml:1:10: krylov.type: this build of Reschur is without Trilinos; install"));
}

TEST(Config, LimitsNestingAndAliases) {
  EXPECT_THAT(refusal("a: &x {b: *x}"), HasSubstr("nested deeper than 32"));
  std::string bomb = "k0: &k0 {a: 1, b: 1}\n";
  for (int k = 1; k < 25; ++k) {
    const std::string name = "k" + std::to_string(k);
    const std::string previous = "*k" + std::to_string(k - 1);
    bomb.append(name)
        .append(": &")
        .append(name)
        .append(" {a: ")
        .append(previous)
        .append(", b: ")
        .append(previous)
        .append("}\n");
  }
  EXPECT_THAT(refusal(bomb), HasSubstr("more than 10000 values"));
}

TEST(Config, LaterSourcesWin) {
  Config config = Config::preset("paper");
  config.merge(Config::from_yaml("preconditioner: {update_rule: {rank: 7, upper: 3}}"));
  config.assign("preconditioner.update_rule.rank=9");
  const Config result = resolved(config);
  EXPECT_EQ(value(result, "preconditioner.update_rule.rank"), "9");
  EXPECT_EQ(value(result, "preconditioner.update_rule.upper"), "3");
  EXPECT_EQ(value(result, "preconditioner.refresh.type"), "time");
  EXPECT_EQ(value(result, "ipm.presolve"), "false");
}

TEST(Config, ANewTypeDropsOnlyTheEarlierKeysThatItLacks) {
  Config config = Config::preset("paper");
  config.assign("preconditioner.refresh.type=fixed");
  EXPECT_EQ(value(resolved(config), "preconditioner.refresh.max_updates"), "5");
  config.assign("preconditioner.type=exact");
  EXPECT_EQ(value(resolved(config), "preconditioner.correction"), "absent");
  config.assign("preconditioner.correction=updown");
  EXPECT_THAT(error_of([&] { resolved(config); }),
              HasSubstr("--set: preconditioner.correction: unknown key"));
}

TEST(Config, ReadsBackWhatItWrites) {
  Config config = Config::preset("paper");
  config.assign(is_built("belos") ? "krylov={type: belos, parameters: {Num Blocks: 20}}"
                                  : "ipm={polish: never}");
  const std::string yaml = resolved(config).to_yaml();
  EXPECT_THAT(yaml, HasSubstr(is_built("belos") ? "Num Blocks: 20" : "polish: never"));
  EXPECT_EQ(resolved(Config::from_yaml(yaml)).to_yaml(), yaml);
}

TEST(Config, FindsPluginsBesideItsFile) {
  const Scratch scratch;
  EXPECT_THAT(Config::from_file(scratch.write("run.yaml", "plugins: [./a.so, /b.so]")).plugins(),
              ElementsAre(scratch / "a.so", "/b.so"));
}

}  // namespace
}  // namespace reschur::test
