#pragma once

// The control problem by Gauss-Newton steps. Each is a QP in the state and the control, with the
// state equation linearised at the last answer:   F′(y₀) y − M u = F′(y₀) y₀ − F(y₀).

#include <reschur/trilinos/trilinos.hpp>
#include <stdexcept>

#include "blocks.hpp"

namespace app {

namespace rt = reschur::trilinos;

inline reschur::Config settings() {
  Teuchos::ParameterList list;
  Teuchos::ParameterList& preconditioner = list.sublist("preconditioner");
  preconditioner.set("type", "control").sublist("refresh").set("type", "cost");
  Teuchos::ParameterList& seed = preconditioner.sublist("factorization");
  seed.set("type", "muelu");
  seed.sublist("parameters").set("coarse: max size", 500).set("aggregation: drop tol", 0.01);
  return rt::to_config(list);
}

inline rt::Mesh mesh_of(const Model& model) {
  const auto constant = rcp(new Vector(model.grid.nodes));
  constant->putScalar(1);
  return {.null_space = constant, .coordinates = model.grid.coordinates()};
}

class GaussNewton {
 public:
  GaussNewton(const Model& model, bool uses_operators)
      : model_(model), uses_operators_(uses_operators) {
    const auto c = rcp(new Vector(variables_));
    Vector of_state = field(*c, 0, nodes_);
    model.mass->apply(model.target, of_state, Teuchos::NO_TRANS, -1, 0);
    problem_.c = c;
    problem_.constant = model.square(model.target) / 2;
    problem_.lower = by_field(-reschur::infinity, -limit);
    problem_.upper = by_field(reschur::infinity, limit);
    if (uses_operators) {
      problem_.operators.q = rcp(new BlockOperator(hessian(model.mass), variables_, variables_));
      problem_.q = assemble(hessian(lumped_mass()), variables_, variables_);
    } else {
      problem_.q = assemble(hessian(model.mass), variables_, variables_);
    }
  }

  /// `solve` takes each rt::Problem, and returns its rt::Solution. Returns the number of steps.
  template <class Solve>
  int run(Solve solve) {
    constexpr int most_steps = 30;
    for (int step = 1; step <= most_steps; ++step) {
      linearise();
      const rt::Solution solution = solve(problem_);
      if (solution.result.status != reschur::Status::optimal)
        throw std::runtime_error("a step ended as " +
                                 std::string(to_string(solution.result.status)));
      Vector change = state();
      x_ = solution.x;
      change.update(1, state(), -1);
      if (change.normInf() < 1e-6) return step;
    }
    throw std::runtime_error("the steps do not converge");
  }

  Vector state() const { return field(*x_, 0, nodes_); }
  Vector control() const { return field(*x_, 1, nodes_); }

 private:
  void linearise() {
    const RCP<const Matrix> jacobian = model_.jacobian(state());
    const auto side = rcp(new Vector(model_.force(*jacobian, state())));
    jacobian->apply(state(), *side, Teuchos::NO_TRANS, 1, -1);
    problem_.row_lower = problem_.row_upper = side;
    if (uses_operators_) {
      problem_.operators.a =
          rcp(new BlockOperator(rows(jacobian, model_.mass), nodes_, variables_));
      problem_.a = assemble(rows(jacobian, lumped_mass()), nodes_, variables_);
    } else {
      problem_.a = assemble(rows(jacobian, model_.mass), nodes_, variables_);
    }
  }

  static std::vector<Block> hessian(const RCP<const Matrix>& mass) {
    return {{0, 0, 1, mass}, {1, 1, beta, mass}};
  }
  static std::vector<Block> rows(const RCP<const Matrix>& jacobian, const RCP<const Matrix>& mass) {
    return {{0, 0, 1, jacobian}, {0, 1, -1, mass}};
  }

  RCP<const Matrix> lumped_mass() const {
    Vector ones(nodes_);
    Vector sums(nodes_);
    ones.putScalar(1);
    model_.mass->apply(ones, sums);
    return rt::diagonal_matrix(sums);
  }

  RCP<Vector> by_field(double of_state, double of_control) const {
    auto vector = rcp(new Vector(variables_));
    field(*vector, 0, nodes_).putScalar(of_state);
    field(*vector, 1, nodes_).putScalar(of_control);
    return vector;
  }

  const Model& model_;
  bool uses_operators_;
  RCP<const Map> nodes_ = model_.grid.nodes;
  RCP<const Map> variables_ = two_fields(*nodes_);
  RCP<const Vector> x_ = rcp(new Vector(variables_));
  rt::Problem problem_;
};

}  // namespace app
