#include "matrices.hpp"
#include "mesh.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur::trilinos {
namespace {

using Teuchos::RCP;

Communicator ranks_of(const Problem& problem) {
  if (problem.c.is_null()) throw Error("c is null");
  return to_communicator(*problem.c->getMap()->getComm());
}

std::vector<double> entries_of(const RCP<const Vector>& given, const std::string& name,
                               const Numbering& numbering) {
  const reschur::Vector copy = numbering.copy_in(given, name, 0);
  return {copy.local().begin(), copy.local().end()};
}

}  // namespace

/// Those of a problem. All functions are collective.
struct Maps {
  explicit Maps(const Problem& problem)
      : variables(problem.c->getMap(), "the map of c"),
        has_rows(variables.is_given(problem.a, "A")),
        rows(has_rows ? filled(problem.a, "A").getRangeMap()
                      : RCP<const Map>(new Map(0, 0, variables.map().getComm())),
             "the range map of A") {}

  bool are_same(const Maps& other) const {
    return variables.has_map(other.variables.map()) && rows.has_map(other.rows.map());
  }

  DistributedProblem copy(const Problem& problem) const {
    // It is made first, as an operator without its matrix has no map for the sides.
    SparseMatrix a = copy_rows(problem.a, problem.operators, rows, variables);
    return {copy_hessian(problem.q, problem.operators, variables),
            variables.copy_in(*problem.c, "c"),
            problem.constant,
            problem.sense,
            std::move(a),
            rows.copy_in(problem.row_lower, "row_lower", -infinity),
            rows.copy_in(problem.row_upper, "row_upper", infinity),
            variables.copy_in(problem.lower, "lower", -infinity),
            variables.copy_in(problem.upper, "upper", infinity),
            Names{variables.namer("variable"), rows.namer("row")}};
  }

  template <class To, class From>
  To copy_point(const From& from, const std::string& owner) const {
    return {entries_of(from.x, owner + " x", variables), entries_of(from.y, owner + " y", rows),
            entries_of(from.z, owner + " z", variables)};
  }

  RCP<Vector> on_rows(std::span<const double> values) const {
    return has_rows ? rows.to_vector(values) : Teuchos::null;
  }

  Numbering variables;
  bool has_rows;
  Numbering rows;
};

struct Solver::State {
  /// `method` gets the problem's maps and its copy, and returns the result.
  template <class Method>
  Solution run(const Problem& problem, Method method) {
    Solution solution;
    const Communicator ranks = ranks_of(problem);
    together(ranks, [&] {
      Maps next(problem);
      if (ranks.any(!solver)) start(problem);
      solution.result = method(next, next.copy(problem));
      solution.x = next.variables.to_vector(solution.result.x);
      solution.y = next.on_rows(solution.result.y);
      solution.z = next.variables.to_vector(solution.result.z);
      maps = std::move(next);
    });
    if (mesh_vectors && !mesh_vectors->was_used) {
      solution.result.notes.push_back(
          {solution.result.totals.ip_iterations,
           "the mesh had no effect: no seed that uses one was given a matrix with its unknowns"});
    }
    return solution;
  }

  void start(const Problem& problem) {
    const Communicator ranks = ranks_of(problem);
    Registry own;
    ranks.agree([&] { own = registry ? *registry : make_registry(config); });
    mesh_vectors = register_mesh(own, mesh);
    Config defaults;
    if (mesh_vectors) defaults.set("ipm.presolve", "false");
    communicator = problem.c->getMap()->getComm();
    solver.emplace(mesh_vectors ? defaults.merge(config) : config, own, ranks);
  }

  Config config;
  Mesh mesh;
  std::optional<Registry> registry;
  std::shared_ptr<const MeshVectors> mesh_vectors;
  /// The solver has only its handle.
  RCP<const Teuchos::Comm<int>> communicator;
  /// Of the latest solve.
  std::optional<Maps> maps;
  std::optional<reschur::Solver> solver;
};

Solver::Solver(const Config& config, const Mesh& mesh)
    : state_(std::make_shared<State>(State{config, mesh})) {}

Solver::Solver(const Config& config, const Registry& registry)
    : state_(std::make_shared<State>(State{config, Mesh{}, registry})) {}

Solution Solver::solve(const Problem& problem, Observer* observer) {
  return state_->run(problem, [&](const Maps& /*maps*/, const DistributedProblem& copy) {
    return state_->solver->solve(copy, observer);
  });
}

Solution Solver::solve(const Problem& problem, const Solution& start, Observer* observer) {
  return state_->run(problem, [&](const Maps& maps, const DistributedProblem& copy) {
    return state_->solver->solve(copy, maps.copy_point<Start>(start, "the start's"), observer);
  });
}

Solution Solver::resolve(const Problem& problem, Observer* observer) {
  return state_->run(problem, [&](const Maps& maps, const DistributedProblem& copy) {
    return state_->maps && maps.are_same(*state_->maps) ? state_->solver->resolve(copy, observer)
                                                        : state_->solver->solve(copy, observer);
  });
}

Gradient Solver::adjoint(const LossGradient& loss, double smoothing, Observer* observer) {
  if (!state_->maps) throw Error("there is no optimum to differentiate: nothing has been solved");
  const Maps& maps = *state_->maps;
  const Numbering& variables = maps.variables;
  Gradient gradient;
  together(variables.layout().communicator(), [&] {
    const reschur::Gradient found = state_->solver->adjoint(
        maps.copy_point<reschur::LossGradient>(loss, "the loss gradient's"), smoothing, observer);
    gradient = {variables.to_vector(found.c),
                maps.on_rows(found.row_lower),
                maps.on_rows(found.row_upper),
                variables.to_vector(found.lower),
                variables.to_vector(found.upper),
                variables.to_vector(found.x),
                maps.on_rows(found.y),
                found.report};
  });
  return gradient;
}

DistributedProblem to_distributed(const Problem& problem) {
  DistributedProblem copy;
  together(ranks_of(problem), [&] { copy = Maps(problem).copy(problem); });
  return copy;
}

Solution solve(const Problem& problem, const Config& config, Observer* observer) {
  return Solver(config).solve(problem, observer);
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
    solution = Solver(own, registry).solve(problem, observer);
  });
  return solution;
}

}  // namespace reschur::trilinos
