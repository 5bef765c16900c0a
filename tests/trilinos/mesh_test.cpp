#include "trilinos/scattered.hpp"

namespace reschur::test::mesh {
namespace {

constexpr int side = 10;
constexpr int nodes = side * side * side;

Config under_muelu(const std::string& parameters = "") {
  return Config::from_yaml(
      "preconditioner: {type: composed, reduction: {type: primal}, refresh: {type: always}, "
      "factorization: {type: muelu, parameters: {'coarse: max size': 50, " +
      parameters + "}}}");
}

RCP<rt::MultiVector> coordinates() {
  const auto map = scattered(nodes);
  auto places = rcp(new rt::MultiVector(map, 3));
  for (int k = 0; map->isNodeLocalElement(k); ++k) {
    for (int axis = 0, node = static_cast<int>(map->getGlobalElement(k) / 10); axis < 3;
         ++axis, node /= side)
      places->replaceLocalValue(k, axis, node % side);
  }
  return places;
}

TEST(RanksTrilinosMesh, TheNullSpaceSavesIterations) {
  if (!is_built("muelu")) GTEST_SKIP();
  // With some unknowns turned round, it is no constant that is smooth. Units vary too.
  Random random(1);
  Column smooth(nodes);
  for (double& entry : smooth) entry = (random.chance(0.5) ? 1 : -1) * random.magnitude(1);
  const Dense q =
      smooth.cwiseInverse().asDiagonal() * laplacian_on(side) * smooth.cwiseInverse().asDiagonal();
  const auto map = scattered(nodes);
  const rt::Problem problem{.q = on_maps(by_columns((q + q.transpose()) / 2), map, map),
                            .c = on_map(Column(smooth.cwiseInverse()), map)};
  const rt::Solution told =
      rt::Solver(under_muelu(), {.null_space = on_map(smooth, map)}).solve(problem);
  const rt::Solution untold = rt::solve(problem, under_muelu());
  EXPECT_LT(relative_error(q * as_column(values_of(*told.x)), -smooth.cwiseInverse()), 1e-7);
  EXPECT_THAT(notes(told.result), ::testing::Not(HasSubstr("no effect")));
  EXPECT_EQ(untold.result.status, Status::optimal);
  EXPECT_LT(told.result.totals.krylov_iterations, 0.8 * untold.result.totals.krylov_iterations);
}

TEST(RanksTrilinosMesh, TheCoordinatesReachMueLu) {
  if (!is_built("muelu")) GTEST_SKIP();
  const Problem problem = obstacle_on(side);
  const Config config =
      under_muelu("'aggregation: drop scheme': distance laplacian, 'aggregation: drop tol': 0.01");
  const Result result =
      rt::Solver(config, {.coordinates = coordinates()}).solve(on_maps(problem)).result;
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_NEAR(result.objective, solve(problem).objective, 1e-7);
  EXPECT_THAT(error_of([&] { rt::solve(on_maps(problem), config); }),
              AllOf(HasSubstr("preconditioner.factorization.parameters: MueLu refused"),
                    HasSubstr("Coordinates")));
}

TEST(RanksTrilinosMesh, OneThatDoesNotFitIsNoted) {
  if (!is_built("muelu")) GTEST_SKIP();
  const rt::Problem problem = on_maps(obstacle_on(3));
  const auto solve_with = [&](const rt::Mesh& mesh) {
    return rt::Solver(under_muelu(), mesh).solve(problem).result;
  };
  EXPECT_THAT(notes(solve_with({.coordinates = coordinates()})),
              HasSubstr("the mesh had no effect"));
  EXPECT_THAT(error_of([&] {
                solve_with({problem.c, coordinates()});
              }),
              HasSubstr("each node must have the same number of unknowns"));
  EXPECT_EQ(error_of([&] { solve_with({on_map(Column::Constant(27, NAN), scattered(27))}); }),
            "an entry of the null space is not finite");
}

}  // namespace
}  // namespace reschur::test::mesh
