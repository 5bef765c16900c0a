// Control of the Poisson equation on a cube, assembled on each rank, under the application's own
// preconditioner for the Laplacian. It takes the number of nodes along a side.
//
//     minimise ½ |y − target|² + ½ β |u|²   subject to   K y = u,  −30 ≤ u ≤ 30

#include <Tpetra_Core.hpp>
#include <iostream>
#include <numbers>
#include <reschur/trilinos/trilinos.hpp>

namespace rt = reschur::trilinos;
using rt::GlobalIndex;
using Teuchos::RCP;
using Teuchos::rcp;
using Teuchos::tuple;

/// Chebyshev's iteration for K + diag(shift). It stands where an application would have a multigrid
/// cycle of its own.
class Chebyshev : public rt::Operator {
 public:
  /// The eigenvalues of K lie between `least` and `most`.
  Chebyshev(RCP<const rt::Matrix> k, const rt::Vector& shift, double least, double most)
      : k_(std::move(k)),
        shift_(shift, Teuchos::Copy),
        least_(least),
        most_(most + shift.normInf()) {}

  RCP<const rt::Map> getDomainMap() const override { return k_->getDomainMap(); }
  RCP<const rt::Map> getRangeMap() const override { return k_->getRangeMap(); }

  void apply(const rt::MultiVector& b, rt::MultiVector& result, Teuchos::ETransp /*mode*/,
             double alpha, double beta) const override {
    const double centre = (most_ + least_) / 2;
    const double radius = (most_ - least_) / 2;
    rt::MultiVector x(b.getMap(), b.getNumVectors());
    rt::MultiVector residual(b, Teuchos::Copy);
    rt::MultiVector step(b, Teuchos::Copy);
    step.scale(1 / centre);
    double rho = radius / centre;
    for (int degree = 0; degree < 2 * std::sqrt(most_ / least_); ++degree) {
      x.update(1, step, 1);
      k_->apply(step, residual, Teuchos::NO_TRANS, -1, 1);
      residual.elementWiseMultiply(-1, shift_, step, 1);
      const double next = 1 / (2 * centre / radius - rho);
      step.update(2 * next / radius, residual, next * rho);
      rho = next;
    }
    result.update(alpha, x, beta);
  }

 private:
  RCP<const rt::Matrix> k_;
  rt::Vector shift_;
  double least_;
  double most_;
};

/// Node i has the state i and the control i + count, and both stay on the node's rank.
struct Control {
  explicit Control(GlobalIndex side) : h(1.0 / static_cast<double>(side + 1)) {
    const GlobalIndex count = side * side * side;
    const auto nodes = rcp(new rt::Map(count, 0, Tpetra::getDefaultComm()));
    Teuchos::Array<GlobalIndex> own;
    for (int k = 0; nodes->isNodeLocalElement(k); ++k) {
      own.push_back(nodes->getGlobalElement(k));
      own.push_back(nodes->getGlobalElement(k) + count);
    }
    const auto variables = rcp(new rt::Map(2 * count, own(), 0, nodes->getComm()));
    const auto k = rcp(new rt::Matrix(nodes, 7));
    const auto a = rcp(new rt::Matrix(nodes, 8));
    const auto q = rcp(new rt::Matrix(variables, 1));
    const auto c = rcp(new rt::Vector(variables));
    const auto upper = rcp(new rt::Vector(variables));
    for (int place = 0; nodes->isNodeLocalElement(place); ++place) {
      const GlobalIndex i = nodes->getGlobalElement(place);
      const auto couple = [&](GlobalIndex j, double value) {
        for (const auto& matrix : {k, a})
          matrix->insertGlobalValues(i, tuple(j), tuple(value / (h * h)));
      };
      double target = 1;
      couple(i, 6);
      for (const GlobalIndex stride : {GlobalIndex{1}, side, side * side}) {
        const GlobalIndex step = i / stride % side;
        if (step > 0) couple(i - stride, -1);
        if (step + 1 < side) couple(i + stride, -1);
        target *= std::sin(2 * std::numbers::pi * h * static_cast<double>(step + 1));
      }
      a->insertGlobalValues(i, tuple(i + count), tuple(-1.0));
      q->insertGlobalValues(i, tuple(i), tuple(1.0));
      q->insertGlobalValues(i + count, tuple(i + count), tuple(1e-5));
      c->replaceGlobalValue(i, -target);
      upper->replaceGlobalValue(i, reschur::infinity);
      upper->replaceGlobalValue(i + count, 30);
    }
    k->fillComplete();
    q->fillComplete();
    a->fillComplete(variables, nodes);
    const auto lower = rcp(new rt::Vector(*upper, Teuchos::Copy));
    lower->scale(-1);
    const auto zero = rcp(new rt::Vector(nodes));
    laplacian = k;
    problem = {.q = q,
               .c = c,
               .a = a,
               .row_lower = zero,
               .row_upper = zero,
               .lower = lower,
               .upper = upper};
  }

  double h;
  RCP<const rt::Matrix> laplacian;
  rt::Problem problem;
};

rt::Solution solve_under_your_own_seed(const Control& control) {
  const double most = 12 / (control.h * control.h);
  const double least = most * std::pow(std::sin(std::numbers::pi * control.h / 2), 2);
  rt::OwnSeed seed;
  seed.matrix = control.laplacian;
  seed.shifted = [&](const rt::Vector& shift) {
    return rcp(new Chebyshev(control.laplacian, shift, least, most));
  };
  return rt::solve_with_seed(control.problem, seed);
}

int main(int argc, char** argv) try {
  const Tpetra::ScopeGuard scope(&argc, &argv);
  const Control control(argc > 1 ? std::stoi(argv[1]) : 10);
  const reschur::Result result = solve_under_your_own_seed(control).result;
  if (Tpetra::getDefaultComm()->getRank() == 0) {
    std::cout << to_string(result.status) << ": objective " << result.objective << ", after "
              << result.totals.krylov_iterations << " Krylov iterations\n";
  }
  return result.status == reschur::Status::optimal ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
