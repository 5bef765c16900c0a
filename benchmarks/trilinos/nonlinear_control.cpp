// The example nonlinear_control with and without what its solver keeps, and beside ROL. It takes
// the sides of the grids, and fails if two answers disagree.

#include <fmt/core.h>

#include <iostream>

#include "gauss_newton.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/ipm/kkt_observer.hpp"
#include "rol_peer.hpp"

namespace app {
namespace {

enum class Way { kept, operators, new_seeds, afresh };

struct Run : reschur::KktObserver {
  Run(const Model& model, Way way) {
    reschur::Config config = settings();
    if (way == Way::new_seeds) config.set("preconditioner.refresh.type", "always");
    GaussNewton loop(model, way == Way::operators);
    rt::Solver solver(config, mesh_of(model));
    loop.run([&](const rt::Problem& problem) {
      if (way == Way::afresh) solver = rt::Solver(config, mesh_of(model));
      const reschur::Stopwatch stopwatch;
      rt::Solution solution = solver.resolve(problem, this);
      answer.seconds += stopwatch.seconds();
      for (const reschur::IterationRecord& record : solution.result.iterations)
        later_algebra += steps > 0 ? record.preconditioner_seconds + record.krylov_seconds : 0;
      ++steps;
      return solution;
    });
    answer.state = rcp(new Vector(loop.state()));
    answer.control = rcp(new Vector(loop.control()));
  }

  void on_kkt_attempt(const reschur::KktAttempt& attempt) override {
    solves += attempt.number == 1 ? 1 : 0;
    iterations += attempt.result.iterations;
  }

  Answer answer;
  int steps = 0;
  int solves = 0;
  double iterations = 0;
  double later_algebra = 0;
};

bool report(Node side, std::ostream& out) {
  const Model model(side);
  const Run kept(model, Way::kept);
  bool agrees = true;
  const auto row = [&](const char* name, const Answer& answer, const std::string& counts) {
    Vector difference(*answer.control, Teuchos::Copy);
    difference.update(-1, *kept.answer.control, 1);
    const double distance = std::sqrt(model.square(difference) / model.square(*answer.control));
    agrees = agrees && distance < 1e-4;
    out << fmt::format("| {} | {} | {:.3g} | {} | {:.9e} | {:.0e} |\n", 2 * side * side * side,
                       name, answer.seconds, counts,
                       model.objective(*answer.state, *answer.control), distance);
  };
  const auto own_row = [&](const char* name, const Run& run) {
    row(name, run.answer,
        fmt::format("{:.3g} | {:.0f} | {:.1f}", run.later_algebra, run.iterations / run.steps,
                    run.iterations / run.solves));
  };
  own_row("Kept", kept);
  own_row("Kept, with operators", Run(model, Way::operators));
  own_row("Kept, but for the seed", Run(model, Way::new_seeds));
  own_row("Afresh", Run(model, Way::afresh));
  row("ROL", solve_by_rol(model), "| |");
  return agrees;
}

}  // namespace
}  // namespace app

int main(int argc, char** argv) try {
  const Tpetra::ScopeGuard scope(&argc, &argv);
  std::ostream out(Tpetra::getDefaultComm()->getRank() == 0 ? std::cout.rdbuf() : nullptr);
  out << "| Variables | Solver | Seconds | Later steps' linear algebra | Krylov iterations a QP | "
         "And a KKT solve | Objective | Distance of u |\n"
         "| --: | --- | --: | --: | --: | --: | --: | --: |\n";
  bool agrees = true;
  for (int k = 1; k < argc; ++k) agrees = app::report(std::stoi(argv[k]), out) && agrees;
  return agrees ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
