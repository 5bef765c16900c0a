#include "reschur/trilinos/trilinos.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "numbering.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/validate.hpp"

namespace reschur::trilinos {
namespace {

using Teuchos::RCP;

Registry registry_on_all_ranks(const Config& config, const Communicator& communicator) {
  Registry registry;
  communicator.agree([&] { registry = make_registry(config); });
  return registry;
}

void add_parameters(const Teuchos::ParameterList& list, const std::string& prefix, Config& config) {
  for (const auto& item : list) {
    const std::string& name = item.first;
    const Teuchos::ParameterEntry& entry = item.second;
    const std::string key = prefix + name;
    if (entry.isList()) {
      add_parameters(list.sublist(name), key + ".", config);
    } else if (key == "plugins" && entry.isType<Teuchos::Array<std::string>>()) {
      for (const auto& library : list.get<Teuchos::Array<std::string>>(name))
        config.add_plugin(library);
    } else if (key == "plugins" && entry.isType<std::string>()) {
      config.add_plugin(list.get<std::string>(name));
    } else {
      std::ostringstream text;
      text.imbue(std::locale::classic());
      text.precision(17);
      text << std::boolalpha << entry.getAny(false);
      config.set({key, text.str(), "parameter list"});
    }
  }
}

Communicator ranks_of(const Problem& problem) {
  if (problem.c.is_null()) throw Error("c is null");
  return to_communicator(*problem.c->getMap()->getComm());
}

DistributedProblem copy_problem(const Problem& problem) {
  const Numbering variables(problem.c->getMap(), "the map of c");
  const Layout none(0, variables.layout().communicator());
  const Numbering rows(problem.a.is_null() ? to_map(none) : filled(problem.a, "A").getRangeMap(),
                       "the range map of A");
  return {copy_matrix(problem.q, "Q", variables, variables),
          variables.copy_in(*problem.c, "c"),
          problem.constant,
          problem.sense,
          copy_matrix(problem.a, "A", rows, variables),
          rows.copy_in(problem.row_lower, "row_lower", -infinity),
          rows.copy_in(problem.row_upper, "row_upper", infinity),
          variables.copy_in(problem.lower, "lower", -infinity),
          variables.copy_in(problem.upper, "upper", infinity),
          Names{variables.namer("variable"), rows.namer("row")}};
}

Solution solve_in(const Registry& registry, const Problem& problem, const Config& config,
                  Observer* observer) {
  const DistributedProblem distributed = copy_problem(problem);
  Solution solution{Solver(config, registry, ranks_of(problem)).solve(distributed, observer)};
  const auto on_map = [](const std::vector<double>& values, const RCP<const Map>& map) {
    auto vector = Teuchos::rcp(new Vector(map));
    std::ranges::copy(values, vector->getDataNonConst(0).getRawPtr());
    return vector;
  };
  solution.x = on_map(solution.result.x, problem.c->getMap());
  solution.z = on_map(solution.result.z, problem.c->getMap());
  if (!problem.a.is_null()) solution.y = on_map(solution.result.y, problem.a->getRangeMap());
  return solution;
}

}  // namespace

Config to_config(const Teuchos::ParameterList& list) {
  Config config;
  add_parameters(list, "", config);
  return config;
}

DistributedProblem to_distributed(const Problem& problem) {
  DistributedProblem copy;
  together(ranks_of(problem), [&] { copy = copy_problem(problem); });
  return copy;
}

Solution solve(const Problem& problem, const Config& config, Observer* observer) {
  Solution solution;
  together(ranks_of(problem),
           [&] { solution = solve_in(make_registry(config), problem, config, observer); });
  return solution;
}

Solution solve_with_seed(const Problem& problem, const OwnSeed& seed, const Config& config,
                         Observer* observer) {
  Solution solution;
  together(ranks_of(problem), [&] {
    Registry registry = make_registry(config);
    add_seed(registry, "application", seed);
    const Numbering nodes(seed.matrix->getRangeMap(), "the range map of the seed's matrix");
    const bool is_control =
        !problem.a.is_null() && nodes.has_map(*filled(problem.a, "A").getRangeMap());
    if (!is_control && !nodes.has_map(*problem.c->getMap()))
      throw Error("the seed's matrix must be on the range map of A, or on the map of c");
    // Presolve would take away rows and columns that the operator has.
    Config own;
    own.set("ipm.presolve", "false")
        .set("preconditioner.type", is_control ? "control" : "composed")
        .set("preconditioner.factorization.type", "application");
    if (!is_control) {
      own.set("preconditioner.reduction.type", "primal")
          .set("preconditioner.correction.type", "heavy")
          .set("preconditioner.refresh.type", "always");
    }
    own.merge(config);
    solution = solve_in(registry, problem, own, observer);
  });
  return solution;
}

struct KktSolver::State {
  KktVector copy_in(const Vector& x, const Vector& y, const std::string& name) const {
    return {variables.copy_in(x, name + "x"), rows.copy_in(y, name + "y")};
  }
  void copy_out(const KktVector& from, Vector& x, Vector& y) const {
    variables.copy_out(from.x.local(), x, "x");
    rows.copy_out(from.y.local(), y, "y");
  }
  KktSystem copy_system(const RCP<const Matrix>& q, const RCP<const Matrix>& a) const {
    const SparseMatrix hessian = copy_matrix(q, "Q", variables, variables);
    const SparseMatrix constraints = copy_matrix(a, "A", rows, variables);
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
    : KktSolver(q, a, config,
                registry_on_all_ranks(config, to_communicator(*filled(a, "A").getComm()))) {}

KktSolver::KktSolver(const RCP<const Matrix>& q, const RCP<const Matrix>& a, const Config& config,
                     const Registry& registry) {
  const Communicator communicator = to_communicator(*filled(a, "A").getComm());
  together(communicator, [&] {
    state_ = std::make_shared<State>(State{{a->getDomainMap(), "the domain map of A"},
                                           {a->getRangeMap(), "the range map of A"}});
    const Numbering& variables = state_->variables;
    const Numbering& rows = state_->rows;
    KktSystem system = state_->copy_system(q, a);
    communicator.agree([&] {
      state_->solver = std::make_unique<reschur::KktSolver>(config, registry, communicator);
    });
    state_->solver->attach(std::move(system));
    const Layout stacked(variables.layout().size() + rows.layout().size(), communicator);
    state_->stacked_map = Teuchos::rcp(
        new Map(stacked.global_size(), static_cast<std::size_t>(stacked.size()), 0, a->getComm()));
  });
}

void KktSolver::update(const RCP<const Matrix>& q, const RCP<const Matrix>& a) {
  together(state_->rows.layout().communicator(), [&] {
    filled(a, "A");
    state_->solver->attach(state_->copy_system(q, a));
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
