#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "matrices.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/validate.hpp"

namespace reschur::trilinos {
namespace {

using Teuchos::RCP;

Communicator ranks_of(const RCP<const Matrix>& a) {
  if (a.is_null()) throw Error("A is null");
  return to_communicator(*a->getComm());
}

Registry registry_on_all_ranks(const Config& config, const Communicator& communicator) {
  Registry registry;
  communicator.agree([&] { registry = make_registry(config); });
  return registry;
}

}  // namespace

struct KktSolver::State {
  static std::shared_ptr<State> make(const RCP<const Matrix>& q, const RCP<const Matrix>& a,
                                     const Operators& operators, const Config& config,
                                     const Registry& registry) {
    const Communicator ranks = ranks_of(a);
    std::shared_ptr<State> state;
    together(ranks, [&] {
      state = std::make_shared<State>(State{{filled(a, "A").getDomainMap(), "the domain map of A"},
                                            {a->getRangeMap(), "the range map of A"}});
      KktSystem system = state->copy_system(q, a, operators);
      ranks.agree(
          [&] { state->solver = std::make_unique<reschur::KktSolver>(config, registry, ranks); });
      state->solver->allow_nonconvexity();
      const Layout stacked(system.theta1.size() + system.theta2.size(), ranks);
      state->solver->attach(std::move(system));
      state->stacked_map = Teuchos::rcp(new Map(
          stacked.global_size(), static_cast<std::size_t>(stacked.size()), 0, a->getComm()));
    });
    return state;
  }

  KktVector copy_in(const Vector& x, const Vector& y, const std::string& name) const {
    return {variables.copy_in(x, name + "x"), rows.copy_in(y, name + "y")};
  }
  void copy_out(const KktVector& from, Vector& x, Vector& y) const {
    variables.copy_out(from.x.local(), x, "x");
    rows.copy_out(from.y.local(), y, "y");
  }
  KktSystem copy_system(const RCP<const Matrix>& q, const RCP<const Matrix>& a,
                        const Operators& operators) const {
    const SparseMatrix hessian = copy_hessian(q, operators, variables);
    const SparseMatrix constraints = copy_rows(a, operators, rows, variables);
    const Names names{variables.namer("variable"), rows.namer("row")};
    validate_hessian(hessian, names);
    validate_rows(constraints, names);
    return {symmetric_part(hessian), constraints};
  }

  Numbering variables;
  Numbering rows;
  std::unique_ptr<reschur::KktSolver> solver;
  RCP<const Map> stacked_map;
};

KktSolver::KktSolver(const RCP<const Matrix>& q, const RCP<const Matrix>& a, const Config& config)
    : KktSolver(q, a, Operators(), config) {}

KktSolver::KktSolver(const RCP<const Matrix>& q, const RCP<const Matrix>& a, const Config& config,
                     const Registry& registry)
    : state_(State::make(q, a, {}, config, registry)) {}

KktSolver::KktSolver(const RCP<const Matrix>& q, const RCP<const Matrix>& a,
                     const Operators& operators, const Config& config)
    : state_(State::make(q, a, operators, config, registry_on_all_ranks(config, ranks_of(a)))) {}

void KktSolver::update(const RCP<const Matrix>& q, const RCP<const Matrix>& a,
                       const Operators& operators) {
  together(state_->rows.layout().communicator(), [&] {
    filled(a, "A");
    state_->solver->attach(state_->copy_system(q, a, operators));
  });
}

bool KktSolver::prepare(const Vector& theta1, const Vector& theta2) {
  KktSystem& system = state_->solver->system();
  KktVector given;
  together(system.communicator(), [&] {
    given = {state_->variables.copy_in(theta1, "theta1"), state_->rows.copy_in(theta2, "theta2")};
    for (const auto& [name, theta] :
         {std::pair{"theta1", &given.x}, std::pair{"theta2", &given.y}}) {
      if (!std::ranges::all_of(theta->local(),
                               [](double value) { return value >= 0 && value < infinity; }))
        throw Error(fmt::format("an entry of {} is negative, infinite or NaN", name));
    }
  });
  system.theta1 = std::move(given.x);
  system.theta2 = std::move(given.y);
  return state_->solver->prepare();
}

KrylovResult KktSolver::solve(const Vector& rhs_x, const Vector& rhs_y, Vector& x, Vector& y,
                              double tolerance) {
  KrylovResult result;
  together(state_->rows.layout().communicator(), [&] {
    const KktVector rhs = state_->copy_in(rhs_x, rhs_y, "rhs_");
    KktVector solution = state_->copy_in(x, y, "");
    const double size = rhs.max_norm();
    if (std::isinf(size) || std::isinf(solution.max_norm())) {
      throw Error("the right side or the starting point is not finite");
    }
    if (!(tolerance > 0)) throw Error("the tolerance must be positive");
    if (size == 0) solution.fill(0);
    KktVector tolerances = rhs;
    tolerances.fill(size > 0 ? tolerance * size : 1);
    result = state_->solver->solve(rhs, tolerances, solution);
    state_->copy_out(solution, x, y);
  });
  return result;
}

std::optional<Inertia> KktSolver::inertia() { return state_->solver->inertia(); }

std::optional<double> KktSolver::negative_curvature(Vector& direction) const {
  const std::optional<NegativeCurvature>& found = state_->solver->negative_curvature();
  if (!found) return std::nullopt;
  state_->variables.copy_out(found->direction.local(), direction, "the direction");
  return found->curvature;
}

const KktReport& KktSolver::report() const { return state_->solver->report(); }

RCP<const Operator> KktSolver::matrix() const {
  return to_operator(
      state_->stacked_map, state_->solver->system().make_vector(),
      [state = state_](auto& in, auto& out) { state->solver->system().apply(in, out); });
}

RCP<const Operator> KktSolver::preconditioner() const {
  return to_operator(
      state_->stacked_map, state_->solver->system().make_vector(),
      [state = state_](auto& in, auto& out) { state->solver->precondition(in, out); });
}

RCP<Vector> KktSolver::join(const Vector& x, const Vector& y) const {
  auto stacked = Teuchos::rcp(new Vector(state_->stacked_map));
  stack(state_->copy_in(x, y, ""), *stacked, 0);
  return stacked;
}

void KktSolver::split(const MultiVector& stacked, Vector& x, Vector& y) const {
  if (!stacked.getMap()->isSameAs(*state_->stacked_map))
    throw Error("the vector is not a stacked one");
  KktVector blocks = state_->solver->system().make_vector();
  unstack(stacked, 0, blocks);
  state_->copy_out(blocks, x, y);
}

void KktSolver::observe(int iterations, double seconds) {
  state_->solver->observe(iterations, seconds);
}

}  // namespace reschur::trilinos
