#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/io/generators.hpp"
#include "reschur/io/output_file.hpp"
#include "reschur/io/result_file.hpp"
#include "support/planted.hpp"
#include "support/problem_data.hpp"

namespace reschur::test {
namespace {

using ::testing::Not;

TEST(Generators, GiveThePapersSchurComplements) {
  const std::vector<std::size_t> expected{67976,  155942, 114660,  67976,  155942,  257166,
                                          25000,  240494, 542296,  224396, 4301648, 240494,
                                          542296, 224396, 4247256, 175118};
  ASSERT_EQ(paper_problems().size(), expected.size());
  for (std::size_t k = 0; k < expected.size(); ++k) {
    const Problem problem = generate(paper_problems()[k]);
    const CompressedMatrix rows = transpose(problem.a, problem.rows());
    std::vector<Index> seen_in(problem.rows(), -1);
    std::size_t entries = 0;
    for_each_entry(rows, [&](Index i, Index j, double) {
      for (Index p = problem.a.starts[j]; p < problem.a.starts[j + 1]; ++p) {
        entries += std::exchange(seen_in[problem.a.indices[p]], i) == i ? 0 : 1;
      }
    });
    EXPECT_EQ(entries, expected[k]) << problem.name;
  }
}

TEST(Generators, GiveThePublishedOptimaOfTheSmallInstances) {
  // CVXQP1_S, CVXQP2_S and CVXQP3_S of Maros and Mészáros.
  for (const auto& [name, objective] :
       {std::pair{"CVXQP1", 11590.718}, std::pair{"CVXQP2", 8120.9405},
        std::pair{"CVXQP3", 11943.432}}) {
    const Problem problem = generate(name, 100);
    EXPECT_TRUE(is_optimum(problem, solve(problem), objective));
  }
}

TEST(Generators, RefuseSizesThatAFamilyLacks) {
  EXPECT_THAT(error_of([] { generate("STCQP2", 1000); }), HasSubstr("a power of two plus 1"));
  EXPECT_THAT(error_of([] { generate("MOSARQP1", 1000); }), HasSubstr("square of an even number"));
  EXPECT_THAT(error_of([] { generate("CVXQP4"); }), HasSubstr("did you mean"));
}

TEST(ModelFiles, KeepEveryDouble) {
  const Scratch scratch;
  for (unsigned seed = 0; seed < 20; ++seed) {
    Problem problem = plant_optimum(seed, {.decades = 4, .reducible = true}).problem;
    Random random(seed);
    for (auto* values : {&problem.a.values, &problem.c}) {
      for (double& value : *values) value *= random.uniform() / 3;
    }
    problem.row_lower[0] = -random.magnitude(3) / 7;
    problem.row_upper[0] = random.magnitude(3) / 7;
    problem.lower[0] = 0;
    problem.upper[0] = -1;
    problem.sense = seed % 2 == 0 ? Sense::minimize : Sense::maximize;
    for (const char* name : {"m.qps", "m.LP", "m.lp.gz", "m.mps.bz2"}) {
      write_model(problem, scratch / name);
      EXPECT_TRUE(data_of(read_model(scratch / name)) == data_of(problem))
          << name << ", seed " << seed;
    }
  }
}

TEST(ModelFiles, ReplaceOnlyTheNamesThatTheyCannotHold) {
  const Scratch scratch;
  Problem problem = plant_optimum(1, {.variables = 6, .rows = 2}).problem;
  problem.column_names = {"a b", "x1", "x1", "1st", "end", "caf\u00E9"};
  problem.row_names = {"obj", "a\nENDATA"};
  std::string warnings;
  for (const char* name : {"m.qps", "m.lp"})
    write_model(problem, scratch / name, [&](auto& text) { warnings += text; });
  EXPECT_THAT(read_model(scratch / "m.qps").column_names,
              ElementsAre("x1_", "x1", "x3", "1st", "end", "caf\u00E9"));
  EXPECT_THAT(read_model(scratch / "m.lp").column_names,
              ElementsAre("x1_", "x1", "x3", "x4", "x5", "x6"));
  EXPECT_THAT(read_model(scratch / "m.lp").row_names, ElementsAre("obj", "r2"));
  EXPECT_THAT(warnings,
              HasSubstr("5 of the column names, so they are replaced; \"a b\" becomes \"x1_\""));
}

TEST(ModelFiles, GiveBackWhatTheirStandInsStandFor) {
  const Scratch scratch;
  const Problem linear{.q = {{0, 0, 0}},
                       .c = {1, 2},
                       .constant = 0.1,
                       .a = {{0, 2, 4}, {0, 1, 0, 1}, {1, 1, 3, 3}},
                       .row_lower = {1, -infinity},
                       .row_upper = {infinity, 2},
                       .lower = {0, 1},
                       .upper = {5, 1},
                       .name = "two words",
                       .column_names = {"x", "~constant"},
                       .row_names = {"r", "r~upper"}};
  const Problem without_rows{.q = {{0, 0}}, .c = {1}, .a = {{0, 0}}, .lower = {0}, .upper = {1}};
  const Problem without_columns{.constant = 3, .row_lower = {-1}, .row_upper = {1}};
  for (const char* name : {"m.lp", "m.mps"}) {
    for (const Problem& problem : {without_rows, without_columns, linear}) {
      write_model(problem, scratch / name);
      EXPECT_TRUE(data_of(read_model(scratch / name)) == data_of(problem)) << scratch.read(name);
    }
  }
  EXPECT_EQ(read_model(scratch / "m.mps").name, "two words");
  const Problem edited = read_model(scratch.write(
      "e.lp",
      "min x + 2 ~constant\nst\n r: x >= 1\n r~upper: 2 x <= 4\nbounds\n ~constant <= 1\nend"));
  EXPECT_THAT(edited.row_upper, ElementsAre(infinity, 4));
  EXPECT_THAT(edited.c, ElementsAre(1, 2));
}

TEST(OutputFile, ChecksThePathWithoutTouchingIt) {
  const Scratch scratch;
  const auto input = scratch.write("in", "earlier");
  std::filesystem::create_symlink(input, scratch / "link");
  const auto refusal = [&](const std::string& name) {
    return error_of([&] { const OutputFile file(scratch / name, {input}); });
  };
  EXPECT_THAT(refusal("missing/out"), HasSubstr("cannot write: No such file"));
  EXPECT_THAT(refusal("."), HasSubstr("Is a directory"));
  EXPECT_THAT(refusal("./in"), HasSubstr("would overwrite"));
  EXPECT_THAT(refusal("link"), HasSubstr("would overwrite"));
  EXPECT_EQ(refusal("out"), "no error");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch / "."), {}), 2);
  OutputFile(scratch / "link").write("later");
  EXPECT_EQ(scratch.read("in"), "later");
}

TEST(ResultFile, GivesAStartMatchedByNames) {
  const Scratch scratch;
  Problem problem{
      .c = {0, 0}, .row_lower = {0}, .column_names = {"a", "b\"\xE9"}, .row_names = {"r"}};
  Result result{.status = Status::time_limit, .x = {0.1, 1.0 / 3}, .y = {NAN}, .z = {3, 4}};
  const auto path = scratch.write("r.json", to_json(result, problem));
  problem.column_names = {"b\"\xE9", "new"};
  std::string warning;
  const Start start = read_start(path, problem, [&](auto& text) { warning = text; });
  EXPECT_THAT(start.x, ElementsAre(1.0 / 3, 0));
  EXPECT_THAT(start.y, ElementsAre(0));
  EXPECT_THAT(start.z, ElementsAre(4, 0));
  EXPECT_THAT(warning, HasSubstr("1 variables and 0 rows are not named"));

  result.status = Status::dual_infeasible;
  for (const auto& one : {std::pair{to_json(result, problem), "certificate"},
                          std::pair{std::string("[1]"), "not a result file"},
                          std::pair{std::string("{\"format\": 2}"), "its format is 2"},
                          std::pair{std::string(999, '['), "nested"}}) {
    EXPECT_THAT(error_of([&] { read_start(scratch.write("bad.json", one.first), problem); }),
                HasSubstr(one.second));
  }
}

TEST(Report, EscapesNamesAndNeedsNothingElse) {
  Problem problem = plant_infeasible(1);
  problem.name = "<script>&";
  problem.row_names.assign(problem.rows(), "<img>");
  const std::string page = to_html(solve(problem), problem);
  EXPECT_THAT(page, AllOf(HasSubstr("&#60;script&#62;&#38;"), HasSubstr("&#60;img&#62;"),
                          HasSubstr("<svg"), HasSubstr("auto chose"), Not(HasSubstr("<script")),
                          Not(HasSubstr("<img")), Not(HasSubstr("http")), Not(HasSubstr("nan"))));
}

}  // namespace
}  // namespace reschur::test
