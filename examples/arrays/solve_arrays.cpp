// Minimises x² + y² − 4x  subject to  x + y = 1  and  x, y ≥ 0.

#include <iostream>
#include <reschur/ipm/solver.hpp>
#include <reschur/plugins/loader.hpp>

int main() {
  reschur::Problem problem;
  problem.q = {.starts = {0, 1, 2}, .indices = {0, 1}, .values = {2, 2}};  // By columns.
  problem.c = {-4, 0};
  problem.a = {.starts = {0, 1, 2}, .indices = {0, 0}, .values = {1, 1}};
  problem.row_lower = problem.row_upper = {1};
  problem.lower = {0, 0};
  problem.upper = {reschur::infinity, reschur::infinity};

  reschur::Solver solver(reschur::Config(), reschur::make_registry());
  const reschur::Result result = solver.solve(problem);
  std::cout << to_string(result.status) << ": objective " << result.objective << '\n';

  problem.c = {-1, 0};
  const reschur::Result next = solver.resolve(problem);  // Warm, from the last answer.
  std::cout << to_string(next.status) << ": objective " << next.objective << '\n';
}
