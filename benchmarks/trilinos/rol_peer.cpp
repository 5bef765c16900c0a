// The example's problem as ROL's users pose it: in the control alone, for Lin and Moré's trust
// region method with the exact Hessian. Every solve with the PDE is by Belos's conjugate gradients
// under MueLu.

#include "rol_peer.hpp"

#include <BelosPseudoBlockCGSolMgr.hpp>
#include <BelosTpetraAdapter.hpp>
#include <MueLu_CreateTpetraPreconditioner.hpp>
#include <ROL_Bounds.hpp>
#include <ROL_TpetraMultiVector.hpp>
#include <ROL_TypeB_LinMoreAlgorithm.hpp>
#include <stdexcept>

namespace app {
namespace {

using Operator = Tpetra::Operator<double>;
using RolVector = ROL::TpetraMultiVector<double>;

/// Of a Newton step on the state or the adjoint, and of a solve inside a product with the Hessian.
constexpr double step_reduction = 1e-4;
constexpr double hessian_reduction = 1e-3;
/// Looser residuals make the trust region reject its last steps.
constexpr double equation_tolerance = 1e-10;
/// This leaves an error in the control like that of the example's last step.
constexpr double gradient_tolerance = 1e-9;

/// ROL's variable is the control times `unit`, so that its norm is nearly that of L².
class Reduced : public ROL::Objective<double> {
 public:
  explicit Reduced(const Model& model)
      : unit(1 / std::sqrt(static_cast<double>(model.grid.nodes->getGlobalNumElements()))),
        state(model.grid.nodes),
        control(model.grid.nodes),
        model_(model) {
    linearise();
  }

  double value(const ROL::Vector<double>& v, double& /*tolerance*/) override {
    move_to(v);
    return model_.objective(state, control);
  }

  void gradient(ROL::Vector<double>& result, const ROL::Vector<double>& v,
                double& /*tolerance*/) override {
    move_to(v);
    Vector misfit(state, Teuchos::Copy);
    misfit.update(-1, model_.target, 1);
    const Vector side = times_mass(misfit);
    Vector residual(side, Teuchos::Copy);
    jacobian_->apply(adjoint_, residual, Teuchos::NO_TRANS, -1, 1);
    const double needed = equation_tolerance * side.norm2() / residual.norm2();
    if (needed < 1) adjoint_.update(1, solve(residual, needed), 1);
    write(adjoint_, control, result);
    // The Jacobian is quadratic in the state, so half this difference is its derivative.
    for (const int k : {0, 1}) {
      Vector moved(state, Teuchos::Copy);
      moved.update(k == 0 ? 1 : -1, adjoint_, 1);
      around_[k] = assemble(moved);
    }
  }

  void hessVec(ROL::Vector<double>& result, const ROL::Vector<double>& direction,
               const ROL::Vector<double>& /*v*/, double& /*tolerance*/) override {
    const Vector change = control_of(direction);
    const Vector response = solve(times_mass(change), hessian_reduction);
    Vector side = times_mass(response);
    around_[0]->apply(response, side, Teuchos::NO_TRANS, -0.5, 1);
    around_[1]->apply(response, side, Teuchos::NO_TRANS, 0.5, 1);
    write(solve(side, hessian_reduction), change, result);
  }

  const double unit;
  Vector state;
  Vector control;
  double assembly_seconds = 0;

 private:
  Vector control_of(const ROL::Vector<double>& v) const {
    Vector u(model_.grid.nodes);
    u.update(1 / unit, *dynamic_cast<const RolVector&>(v).getVector(), 0);
    return u;
  }

  Vector times_mass(const Vector& v) const {
    Vector product(model_.grid.nodes);
    model_.mass->apply(v, product);
    return product;
  }

  /// M (adjoint + β u), in ROL's units.
  void write(const Vector& adjoint, const Vector& u, ROL::Vector<double>& result) const {
    Vector sum(adjoint, Teuchos::Copy);
    sum.update(beta / unit, u, 1 / unit);
    model_.mass->apply(sum, *dynamic_cast<RolVector&>(result).getVector());
  }

  RCP<Matrix> assemble(const Vector& y) {
    const double start = MPI_Wtime();
    RCP<Matrix> matrix = model_.jacobian(y);
    assembly_seconds += MPI_Wtime() - start;
    return matrix;
  }

  /// The hierarchy is kept while the state stays near.
  void linearise() {
    jacobian_ = assemble(state);
    Vector moved(state, Teuchos::Copy);
    moved.update(-1, seed_state_, 1);
    if (!hierarchy_.is_null() && moved.normInf() < 0.3) return;
    Teuchos::ParameterList list;
    list.set("verbosity", "none").set("coarse: max size", 500).set("aggregation: drop tol", 0.01);
    hierarchy_ = MueLu::CreateTpetraPreconditioner(RCP<Operator>(jacobian_), list);
    seed_state_.assign(state);
  }

  Vector solve(const Vector& side, double reduction) const {
    const auto x = rcp(new Vector(model_.grid.nodes));
    const auto problem = rcp(new Belos::LinearProblem<double, MultiVector, Operator>(
        jacobian_, x, Teuchos::rcpFromRef(side)));
    problem->setLeftPrec(hierarchy_);
    problem->setProblem();
    const auto list = Teuchos::parameterList();
    list->set("Convergence Tolerance", reduction);
    Belos::PseudoBlockCGSolMgr<double, MultiVector, Operator>(problem, list).solve();
    return *x;
  }

  /// Newton's method, from the last state.
  void move_to(const ROL::Vector<double>& v) {
    control.assign(control_of(v));
    const Vector load = times_mass(control);
    for (int step = 0; step < 50; ++step) {
      Vector residual = model_.force(*jacobian_, state);
      residual.update(1, load, -1);
      if (residual.norm2() <= equation_tolerance * load.norm2()) return;
      state.update(1, solve(residual, step_reduction), 1);
      linearise();
    }
    throw std::runtime_error("the state equation does not converge");
  }

  const Model& model_;
  Vector adjoint_{model_.grid.nodes};
  Vector seed_state_{model_.grid.nodes};
  RCP<Matrix> jacobian_;
  std::array<RCP<const Matrix>, 2> around_;
  RCP<Operator> hierarchy_;
};

}  // namespace

Answer solve_by_rol(const Model& model) {
  const double start = MPI_Wtime();
  Reduced objective(model);
  const auto constant = [&](double value) {
    const auto vector = ROL::makePtr<MultiVector>(model.grid.nodes, 1);
    vector->putScalar(value * objective.unit);
    return ROL::makePtr<RolVector>(vector);
  };
  ROL::Bounds<double> bounds(constant(-limit), constant(limit));
  ROL::ParameterList list;
  list.sublist("Status Test")
      .set("Gradient Tolerance", gradient_tolerance)
      .set("Step Tolerance", 1e-14);
  list.sublist("General").sublist("Krylov").set("Absolute Tolerance", 1.0);
  list.sublist("Step").sublist("Trust Region").set("Initial Radius", limit);
  list.sublist("Step")
      .sublist("Trust Region")
      .sublist("Lin-More")
      .sublist("Cauchy Point")
      .set("Initial Step Size", 1e3);
  const auto x = constant(0);
  ROL::nullstream silence;
  ROL::TypeB::LinMoreAlgorithm<double> algorithm(list);
  algorithm.run(*x, *x, objective, bounds, silence);
  double unused = 0;
  objective.value(*x, unused);
  return {rcp(new Vector(objective.state)), rcp(new Vector(objective.control)),
          MPI_Wtime() - start - objective.assembly_seconds};
}

}  // namespace app
