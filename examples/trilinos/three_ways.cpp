// The three ways into Reschur from a Trilinos application. It runs on any number of ranks.

#include <BelosLinearProblem.hpp>
#include <BelosSolverFactory.hpp>
#include <BelosSolverFactory_Tpetra.hpp>
#include <BelosTpetraAdapter.hpp>
#include <Tpetra_Core.hpp>
#include <iostream>
#include <reschur/trilinos/trilinos.hpp>

namespace rt = reschur::trilinos;
using Teuchos::RCP;
using Teuchos::rcp;

/// Entries dealt out to the ranks like cards, so that the map is not contiguous.
RCP<const rt::Map> dealt(int count) {
  const auto comm = Tpetra::getDefaultComm();
  Teuchos::Array<rt::GlobalIndex> mine;
  for (int k = comm->getRank(); k < count; k += comm->getSize()) mine.push_back(k);
  return rcp(new rt::Map(count, mine(), 0, comm));
}

RCP<rt::Vector> constant(const RCP<const rt::Map>& map, double value) {
  auto vector = rcp(new rt::Vector(map));
  vector->putScalar(value);
  return vector;
}

/// Q is the tridiagonal (−1, 3, −1), and row i of A adds variables 2i and 2i + 1.
std::pair<RCP<rt::Matrix>, RCP<rt::Matrix>> make_matrices(int n) {
  const auto variables = dealt(n);
  const auto rows = dealt(n / 2);
  const auto q = rcp(new rt::Matrix(variables, 3));
  for (int own = 0; variables->isNodeLocalElement(own); ++own) {
    const rt::GlobalIndex j = variables->getGlobalElement(own);
    for (auto k = std::max<rt::GlobalIndex>(j - 1, 0); k <= j + 1 && k < n; ++k) {
      q->insertGlobalValues(j, Teuchos::tuple(k), Teuchos::tuple(k == j ? 3.0 : -1.0));
    }
  }
  q->fillComplete();
  const auto a = rcp(new rt::Matrix(rows, 2));
  for (int own = 0; rows->isNodeLocalElement(own); ++own) {
    const rt::GlobalIndex i = rows->getGlobalElement(own);
    a->insertGlobalValues(i, Teuchos::tuple(2 * i, 2 * i + 1), Teuchos::tuple(1.0, 1.0));
  }
  a->fillComplete(variables, rows);
  return {q, a};
}

bool solve_a_qp(const RCP<rt::Matrix>& q, const RCP<rt::Matrix>& a) {
  rt::Problem problem;
  problem.q = q;
  problem.c = constant(a->getDomainMap(), 1);
  problem.a = a;
  problem.row_lower = problem.row_upper = constant(a->getRangeMap(), 1);
  problem.lower = constant(a->getDomainMap(), 0);

  Teuchos::ParameterList list;
  list.sublist("ipm").set("tolerance", 1e-9);
  const rt::Solution solution = rt::solve(problem, rt::to_config(list));
  return solution.result.status == reschur::Status::optimal &&
         std::abs(solution.x->meanValue() - 0.5) < 1e-7;
}

bool run_your_own_iteration(const RCP<rt::Matrix>& q, const RCP<rt::Matrix>& a) {
  rt::KktSolver kkt(q, a, reschur::Config::preset("paper"));
  const auto rhs_x = constant(a->getDomainMap(), 1);
  const auto rhs_y = constant(a->getRangeMap(), 2);
  rt::Vector dx(a->getDomainMap());
  rt::Vector dy(a->getRangeMap());
  for (const double barrier : {1.0, 0.1, 0.01}) {
    const auto theta1 = constant(a->getDomainMap(), barrier);
    const auto theta2 = constant(a->getRangeMap(), 0);
    if (!kkt.prepare(*theta1, *theta2)) return false;
    const reschur::KrylovResult result = kkt.solve(*rhs_x, *rhs_y, dx, dy, 1e-10);
    if (result.outcome != reschur::KrylovOutcome::converged) return false;
  }
  return std::abs(dx.meanValue() - 1) < 1e-8;
}

double find_a_convex_shift(const RCP<rt::Matrix>& q, const RCP<rt::Matrix>& a) {
  rt::KktSolver kkt(q, a, reschur::Config().set("preconditioner.type", "direct"));
  const auto variables = static_cast<reschur::Index>(q->getGlobalNumRows());
  double shift = 0.1;
  while (!kkt.prepare(*constant(a->getDomainMap(), shift), *constant(a->getRangeMap(), 0)) ||
         kkt.inertia().value_or(reschur::Inertia()).positive < variables) {
    shift *= 2;
  }
  return shift;
}

bool precondition_your_own_belos(const RCP<rt::Matrix>& q, const RCP<rt::Matrix>& a) {
  rt::KktSolver kkt(q, a, reschur::Config().set("preconditioner.type", "exact"));
  const auto x = constant(a->getDomainMap(), 1);
  const auto y = constant(a->getRangeMap(), 2);
  if (!kkt.prepare(*x, *constant(a->getRangeMap(), 0))) return false;

  const auto rhs = kkt.join(*x, *y);
  const auto solution = rcp(new rt::Vector(rhs->getMap()));
  const auto problem = rcp(
      new Belos::LinearProblem<double, rt::MultiVector, rt::Operator>(kkt.matrix(), solution, rhs));
  problem->setRightPrec(kkt.preconditioner());
  problem->setProblem();
  const auto gmres = Belos::SolverFactory<double, rt::MultiVector, rt::Operator>().create(
      "Block GMRES", Teuchos::parameterList());
  gmres->setProblem(problem);
  const bool converged = gmres->solve() == Belos::Converged;
  kkt.split(*solution, *x, *y);
  return converged && std::abs(x->meanValue() - 1) < 1e-6;
}

int main(int argc, char** argv) try {
  const Tpetra::ScopeGuard scope(&argc, &argv);
  const auto [q, a] = make_matrices(1000);
  bool right =
      solve_a_qp(q, a) && run_your_own_iteration(q, a) && precondition_your_own_belos(q, a);
  // Where the rows allow, the curvature of −Q is between −3 and −5.
  q->resumeFill();
  q->scale(-1);
  q->fillComplete();
  right = right && find_a_convex_shift(q, a) == 6.4;
  if (q->getComm()->getRank() == 0) std::cout << (right ? "all three are right\n" : "wrong\n");
  return right ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
