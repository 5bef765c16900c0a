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

RCP<rt::MultiVector> coordinates(const RCP<const rt::Map>& map = scattered(nodes)) {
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

/// Each rank has a run of whole nodes.
RCP<const rt::Map> by_nodes(int width) {
  const Layout layout = Layout::even(nodes, ranks());
  Teuchos::Array<rt::GlobalIndex> own;
  for (int k = 0; k < width * layout.size(); ++k)
    own.push_back(10 * (width * layout.first() + k) + 3);
  return rcp(
      new rt::Map(Teuchos::as<std::size_t>(width * nodes), own(), 0, scattered(0)->getComm()));
}

TEST(RanksTrilinosMesh, ANodeMayHaveSeveralUnknowns) {
  if (!is_built("muelu")) GTEST_SKIP();
  // Two fields, which each node has in a frame of its own.
  Random random(1);
  Dense frames(2 * nodes, 2);
  for (Eigen::Index k = 0; k < nodes; ++k) {
    const double angle = random.uniform(0, 6);
    frames.middleRows(2 * k, 2) << std::cos(angle), -std::sin(angle), std::sin(angle),
        std::cos(angle);
  }
  const Dense laplacian = laplacian_on(side);
  Dense q = Dense::Zero(frames.rows(), frames.rows());
  for (Eigen::Index i = 0; i < q.rows(); ++i) {
    for (Eigen::Index j = 0; j < q.rows(); ++j) {
      if (laplacian(i / 2, j / 2) != 0)
        q(i, j) = laplacian(i / 2, j / 2) * frames.row(i).dot(frames.row(j));
    }
  }
  const auto map = by_nodes(2);
  const auto null_space = rcp(new rt::MultiVector(map, 2));
  for (const int k : {0, 1})
    null_space->getVectorNonConst(k)->assign(*on_map(Column(frames.col(k)), map));
  const rt::Problem problem{.q = on_maps(by_columns(q), map, map), .c = null_space->getVector(0)};
  const rt::Solution told =
      rt::Solver(under_muelu(), {null_space, coordinates(by_nodes(1))}).solve(problem);
  EXPECT_LT(relative_error(q * as_column(values_of(*told.x)), -frames.col(0)), 1e-7);
  EXPECT_LT(told.result.totals.krylov_iterations,
            0.8 * rt::solve(problem, under_muelu()).result.totals.krylov_iterations);
}

TEST(RanksTrilinosMesh, Ifpack2FindsLinesByTheCoordinates) {
  if (!is_built("ifpack2")) GTEST_SKIP();
  // The cells are thin along the first axis, whose couplings are then the strong ones.
  Dense q = laplacian_on(side);
  const double coupling = -999 * q(0, 1);
  q.diagonal().array() += 2 * coupling;
  for (int k = 1; k < nodes; ++k) {
    if (k % side > 0) q(k, k - 1) = q(k - 1, k) -= coupling;
  }
  const auto map = by_nodes(1);
  const auto places = coordinates(map);
  places->getVectorNonConst(0)->scale(0.03);
  const rt::Problem problem{.q = on_maps(by_columns(q), map, map),
                            .c = on_map(Column::Ones(nodes), map)};
  const auto iterations = [&](const std::string& keys) {
    const Config config = Config::from_yaml(
        "preconditioner: {type: primal, factorization: {type: ifpack2" + keys + "}}");
    const Result result = rt::Solver(config, {.coordinates = places}).solve(problem).result;
    EXPECT_EQ(result.status, Status::optimal);
    EXPECT_EQ(notes(result).find("the mesh had no effect") != std::string::npos, keys.empty());
    return result.totals.krylov_iterations;
  };
  EXPECT_LT(
      iterations(", method: block_relaxation, parameters: {'partitioner: type': line, "
                 "'partitioner: line detection threshold': 0.1, 'relaxation: container': Dense}"),
      0.5 * iterations(""));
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
