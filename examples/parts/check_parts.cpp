// Loads the plugins of this folder, and checks three claims about them. Exits with 1 if one fails.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <reschur/io/generators.hpp>
#include <reschur/ipm/solver.hpp>
#include <reschur/plugins/loader.hpp>

namespace {

using reschur::Result, reschur::Status;

Result solve(const reschur::Problem& problem, const std::string& plugin, const std::string& yaml) {
  reschur::Config config = reschur::Config::from_yaml(yaml);
  if (!plugin.empty()) config.add_plugin(PLUGIN_FOLDER "/lib" + plugin + ".so");
  return reschur::Solver(config, reschur::make_registry(config)).solve(problem);
}

bool agree(const Result& one, const Result& other) {
  return one.status == Status::optimal && other.status == Status::optimal &&
         std::abs(one.objective - other.objective) <= 1e-6 * std::abs(one.objective);
}

bool limited_memory_saves_iterations_on_an_old_seed() {
  const reschur::Problem problem = reschur::generate("CVXQP3-D", 400);
  const auto with = [&](const std::string& correction) {
    return solve(problem, "limited_memory",
                 "{ipm: {polish: never}, preconditioner: {type: composed, correction: {type: " +
                     correction + "}, refresh: {type: fixed, max_updates: 3}}}");
  };
  const Result plain = with("none");
  const Result corrected = with("limited_memory");
  std::printf("Krylov iterations on old seeds: %d as they are, %d with limited memory\n",
              plain.totals.krylov_iterations, corrected.totals.krylov_iterations);
  return agree(plain, corrected) && corrected.totals.updates > 0 &&
         corrected.totals.factorizations <= plain.totals.factorizations &&
         corrected.totals.krylov_iterations < 0.9 * plain.totals.krylov_iterations;
}

bool auto_picks_a_plugin_where_it_is_cheapest() {
  const reschur::Problem with_rows = reschur::generate("CVXQP1", 2000);
  reschur::Problem box = with_rows;
  box.a = {};
  box.row_lower = box.row_upper = {};
  box.row_names = {};
  const Result result = solve(box, "box_strategy", "");
  const std::string& chosen = result.iterations.front().strategy;
  const std::string other = solve(with_rows, "box_strategy", "").iterations.front().strategy;
  std::printf("auto chose %s without rows, and %s with them\n", chosen.c_str(), other.c_str());
  return agree(result, solve(box, "", "")) && chosen == "box" && other != "box";
}

bool a_plugin_can_stand_in_for_a_built_in() {
  std::string others;
  const reschur::Registry builtins = reschur::make_registry();
  for (const reschur::Registry::Entry& entry : builtins.entries()) {
    const bool is_absent = entry.description.starts_with("Not in this build");
    if (entry.kind == "strategy" && entry.name != "primal_diagonal" && !is_absent)
      others += entry.name + ", ";
  }
  int chosen = 0;
  for (const auto& [name, size] :
       {std::pair{"CVXQP3-M-D", 6000}, {"OBSTACLE3D", 32768}, {"CVXQP1", 500}}) {
    const reschur::Problem problem = reschur::generate(name, size);
    const Result usual = solve(problem, "", "");
    const Result own = solve(problem, "diagonal_strategy",
                             "preconditioner: {candidates: [" + others + "own_diagonal]}");
    std::printf("%s: %s takes %d Krylov iterations, and %s %d\n", name,
                usual.iterations.front().strategy.c_str(), usual.totals.krylov_iterations,
                own.iterations.front().strategy.c_str(), own.totals.krylov_iterations);
    const auto are_alike = [](const auto& one, const auto& other) {
      return (one.strategy == "primal_diagonal" ? "own_diagonal" : one.strategy) ==
                 other.strategy &&
             one.krylov_iterations == other.krylov_iterations && one.rank == other.rank &&
             one.factorizations == other.factorizations;
    };
    if (!agree(usual, own) || !std::ranges::equal(usual.iterations, own.iterations, are_alike))
      return false;
    chosen += own.iterations.front().strategy == "own_diagonal" ? 1 : 0;
  }
  return chosen == 2;
}

}  // namespace

int main() {
  const bool saves = limited_memory_saves_iterations_on_an_old_seed();
  const bool stands_in = a_plugin_can_stand_in_for_a_built_in();
  return auto_picks_a_plugin_where_it_is_cheapest() && saves && stands_in ? 0 : 1;
}
