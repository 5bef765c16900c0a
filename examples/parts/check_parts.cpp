// Loads the plugins of this folder, and checks two claims about them. Exits with 1 if one fails.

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

}  // namespace

int main() {
  const bool saves = limited_memory_saves_iterations_on_an_old_seed();
  return auto_picks_a_plugin_where_it_is_cheapest() && saves ? 0 : 1;
}
