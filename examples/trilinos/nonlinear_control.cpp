// Control of a nonlinear PDE, with bounds, under MueLu:   nonlinear_control [SIDE [operators]]

#include <iomanip>
#include <iostream>

#include "gauss_newton.hpp"

namespace rt = reschur::trilinos;

int main(int argc, char** argv) try {
  const Tpetra::ScopeGuard scope(&argc, &argv);
  std::ostream log(Tpetra::getDefaultComm()->getRank() == 0 ? std::cout.rdbuf() : nullptr);
  const app::Model model(argc > 1 ? std::stoi(argv[1]) : 12);
  app::GaussNewton steps(model, argc > 2 && std::string(argv[2]) == "operators");

  rt::Solver solver(app::settings(), app::mesh_of(model));
  steps.run([&](const rt::Problem& problem) {
    rt::Solution solution = solver.resolve(problem);
    log << to_string(solution.result.rung) << ": " << solution.result.totals.krylov_iterations
        << " Krylov iterations\n";
    return solution;
  });
  const double objective = model.objective(steps.state(), steps.control());
  log << "objective " << std::scientific << std::setprecision(6) << objective << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
