#include <set>

#include "reschur/io/generators.hpp"
#include "reschur/preconditioners/update_rule.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

std::string library(const std::string& name) { return LIBRARY_FOLDER "/lib" + name + ".so"; }

std::string with_rule(const std::string& plugin, const std::string& rule) {
  return "{plugins: ['" + library(plugin) +
         "'], preconditioner: {type: low_rank, refresh: {type: fixed}, update_rule: {type: " +
         rule + "}}}";
}

TEST(Plugins, TheSampleRuleChoosesOtherColumnsThanThePapers) {
  const Registry registry = make_registry(Config().add_plugin(library("reschur_sample_rule")));
  const std::vector<double> seed{100, 0.001, 1};
  const std::vector<double> weights{200, 0.1, 1};
  for (const auto& [type, column] : {std::pair{"ratio", 1}, std::pair{"largest_change", 0}}) {
    const Options options(Config().set("update_rule.rank", "1"),
                          {Option::component("update_rule", type, "")}, registry);
    const auto chosen = options.create<UpdateRule>()->select({weights, seed, {}, 3});
    ASSERT_EQ(chosen.size(), 1);
    EXPECT_EQ(chosen[0].column, column);
  }
}

TEST(RanksPlugins, TheSampleRuleRunsInASolve) {
  const Problem problem = generate("CVXQP1", 100);
  const Result result = solve(problem, with_rule("reschur_sample_rule", "largest_change, rank: 7"));
  EXPECT_TRUE(is_optimum(problem, result, 11590.71812));
  EXPECT_EQ(result.iterations.at(1).rank, 7);
}

TEST(Plugins, ALibraryThatCannotServeIsNamed) {
  const Scratch scratch;
  Registry registry = make_registry();
  load_plugin(library("faulty_plugin"), registry);
  const std::size_t count = registry.entries().size();
  for (const auto& [path, cause] : std::vector<std::pair<std::string, std::string>>{
           {library("absent"), "no such file"},
           {scratch.write("text.so", "text"), "load"},
           {library("no_entry_plugin"), "no entry point"},
           {library("other_abi_plugin"), "ABI version 999"},
           {library("faulty_plugin"), "the update_rule \"faulty\" is already registered"}}) {
    const std::string& file = path;
    EXPECT_THAT(error_of([&] { load_plugin(file, registry); }),
                AllOf(HasSubstr("plugin " + path), HasSubstr(cause)));
  }
  EXPECT_EQ(registry.entries().size(), count);
}

TEST(RanksPlugins, ARuleThatMisbehavesIsNamedOnEveryRank) {
  const Problem problem = generate("CVXQP1", 40);
  for (const auto& [fault, cause] :
       std::map<std::string, std::string>{{"index", "column 40 is out of range"},
                                          {"weight", "not positive"},
                                          {"twice", "chosen twice"},
                                          {"other", "threw an exception"},
                                          {"throws", "no luck"},
                                          {"constructor", "no luck"}}) {
    const std::string yaml = with_rule("faulty_plugin", "faulty, fault: " + fault);
    EXPECT_THAT(
        error_of([&] { solve(problem, yaml); }),
        AllOf(HasSubstr("\"faulty\" of plugin " + library("faulty_plugin")), HasSubstr(cause)));
  }
}

TEST(Plugins, MayTakeAnyNameThatWasFreeInTheFirstRelease) {
  const std::set<std::string> taken{
      "amesos2",  "auto",     "belos",      "cholmod", "cost",  "direct", "exact", "fixed", "ldl",
      "leverage", "low_rank", "incomplete", "inexact", "mumps", "ratio",  "sqmr",  "time"};
  const Registry builtins = make_registry();
  Registry registry = builtins;
  for (const Registry::Entry& entry : builtins.entries()) {
    // A strategy would be a candidate, and so be built.
    if (taken.contains(entry.name) || entry.kind == "strategy") continue;
    const Registry::Entry own{entry.kind,
                              entry.name,
                              "The user's own",
                              {},
                              [](const Options&) -> std::unique_ptr<Component> {
                                throw Error("the user's own was built");
                              }};
    registry.add(own);
    EXPECT_EQ(registry.find(own.kind, own.name)->description, own.description);
    EXPECT_THAT(error_of([&] { registry.add(own); }), HasSubstr("already registered"));
  }
  // None of them becomes a default, and each is there for one who names it.
  const Problem problem = generate("CVXQP3-M-D", 300);
  const auto solve_with = [&](const std::string& yaml) {
    return Solver(Config::from_yaml(yaml), registry).solve(problem);
  };
  for (const char* yaml : {"", "preconditioner: {type: builtin/composed}",
                           "preconditioner: {candidates: [primal_diagonal]}"}) {
    EXPECT_EQ(solve_with(yaml).x, solve(problem, yaml).x) << yaml;
  }
  for (const char* yaml :
       {"krylov: {type: cg}", "preconditioner: {type: low_rank, refresh: {type: always}}"}) {
    EXPECT_THAT(error_of([&] { solve_with(yaml); }), HasSubstr("the user's own was built"));
  }
}

TEST(Plugins, OneForTheFirstAbiLoadsUnlessItsKindHasChanged) {
  Registry registry = make_registry();
  load_plugin(library("first_abi_update_rule"), registry);
  EXPECT_NE(registry.find("update_rule", "old"), nullptr);
  EXPECT_THAT(error_of([&] { load_plugin(library("first_abi_strategy"), registry); }),
              AllOf(HasSubstr("ABI version 1"), HasSubstr("compile it again")));
}

}  // namespace
}  // namespace reschur::test
