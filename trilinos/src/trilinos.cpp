#include "reschur/trilinos/trilinos.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "reschur/core/compressed.hpp"
#include "reschur/core/validate.hpp"

namespace reschur::trilinos {
namespace {

using Teuchos::RCP;

/// A caller's map, and the contiguous numbering of its entries in place.
class Numbering {
 public:
  Numbering(RCP<const Map> map, std::string what)
      : map_(std::move(map)),
        what_(std::move(what)),
        layout_(static_cast<Index>(map_->getNodeElementList().size()),
                to_communicator(*map_->getComm())) {
    if ((layout_.global_size() > 0 && !map_->isOneToOne()) ||
        map_->getGlobalNumElements() != static_cast<std::size_t>(layout_.global_size())) {
      throw Error(what_ + " must give each entry to exactly one rank");
    }
  }

  const Layout& layout() const { return layout_; }

  void require_same(const Map& other, const std::string& name) const {
    if (!map_->isSameAs(other)) throw Error(name + " differs from " + what_);
  }

  reschur::Vector copy_in(const Vector& from, const std::string& name) const {
    require_same(*from.getMap(), "the map of " + name);
    const auto entries = from.getData(0);
    return {layout_, {entries.getRawPtr(), static_cast<std::size_t>(entries.size())}};
  }

  reschur::Vector copy_in(const RCP<const Vector>& from, const std::string& name,
                          double absent) const {
    return from.is_null() ? reschur::Vector(layout_, absent) : copy_in(*from, name);
  }

  void copy_out(std::span<const double> from, Vector& to, const std::string& name) const {
    require_same(*to.getMap(), "the map of " + name);
    std::ranges::copy(from, to.getDataNonConst(0).getRawPtr());
  }

  /// The numbers of the entries of a row or column map, whoever owns them. −1 for one that is not
  /// in this map.
  std::vector<Index> numbers_in(const RCP<const Map>& other) const {
    const auto wanted = other->getNodeElementList();
    Teuchos::Array<int> ranks(wanted.size());
    Teuchos::Array<Map::local_ordinal_type> places(wanted.size());
    map_->getRemoteIndexList(wanted, ranks(), places());
    std::vector<Index> numbers(wanted.size());
    for (int k = 0; k < wanted.size(); ++k)
      numbers[k] = ranks[k] < 0 ? -1 : layout_.first(ranks[k]) + places[k];
    return numbers;
  }

  /// By the caller's global index, where this rank knows it.
  std::function<std::string(Index)> namer(const std::string& noun) const {
    return [map = map_, layout = layout_, noun](Index k) {
      const int owner = layout.owner(k);
      return layout.owns(k)
                 ? fmt::format("{} {}", noun, map->getGlobalElement(k - layout.first()))
                 : fmt::format("local {} {} of rank {}", noun, k - layout.first(owner), owner);
    };
  }

 private:
  RCP<const Map> map_;
  std::string what_;
  Layout layout_;
};

const Matrix& filled(const RCP<const Matrix>& matrix, const std::string& name) {
  if (matrix.is_null()) throw Error(name + " is null");
  if (!matrix->isFillComplete()) throw Error(name + " must be fill-complete");
  return *matrix;
}

SparseMatrix copy_matrix(const RCP<const Matrix>& matrix, const std::string& name,
                         const Numbering& rows, const Numbering& columns) {
  std::vector<Triplet> triplets;
  if (!matrix.is_null()) {
    rows.require_same(*filled(matrix, name).getRangeMap(), "the range map of " + name);
    columns.require_same(*matrix->getDomainMap(), "the domain map of " + name);
    const std::vector<Index> row_numbers = rows.numbers_in(matrix->getRowMap());
    const std::vector<Index> column_numbers = columns.numbers_in(matrix->getColMap());
    rows.layout().communicator().agree([&] {
      for (Index i = 0; i < std::ssize(row_numbers); ++i) {
        Matrix::local_inds_host_view_type indices;
        Matrix::values_host_view_type values;
        matrix->getLocalRowView(i, indices, values);
        for (std::size_t p = 0; p < indices.extent(0); ++p) {
          triplets.push_back({row_numbers[i], column_numbers[indices(p)], values(p)});
          if (triplets.back().line < 0 || triplets.back().index < 0) {
            throw Error(name + " has an entry outside its domain or range map");
          }
        }
      }
    });
  }
  return assemble(rows.layout(), columns.layout(), triplets);
}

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

}  // namespace

Config to_config(const Teuchos::ParameterList& list) {
  Config config;
  add_parameters(list, "", config);
  return config;
}

DistributedProblem to_distributed(const Problem& problem) {
  if (problem.c.is_null()) throw Error("c is null");
  const Numbering variables(problem.c->getMap(), "the map of c");
  const Numbering rows(problem.a.is_null()
                           ? RCP<const Map>(new Map(0, 0, 0, problem.c->getMap()->getComm()))
                           : filled(problem.a, "A").getRangeMap(),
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
          {variables.namer("variable"), rows.namer("row")}};
}

Solution solve(const Problem& problem, const Config& config, Observer* observer) {
  const DistributedProblem distributed = to_distributed(problem);
  const Communicator& communicator = distributed.c.communicator();
  Solver solver(config, registry_on_all_ranks(config, communicator), communicator);
  const auto on_map = [](const std::vector<double>& values, const RCP<const Map>& map) {
    auto vector = Teuchos::rcp(new Vector(map));
    std::ranges::copy(values, vector->getDataNonConst(0).getRawPtr());
    return vector;
  };
  Solution solution{solver.solve(distributed, observer)};
  solution.x = on_map(solution.result.x, problem.c->getMap());
  solution.z = on_map(solution.result.z, problem.c->getMap());
  if (!problem.a.is_null()) solution.y = on_map(solution.result.y, problem.a->getRangeMap());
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

  Numbering variables;
  Numbering rows;
  std::unique_ptr<reschur::KktSolver> solver;
  RCP<const Map> stacked_map;
};

KktSolver::KktSolver(const RCP<const Matrix>& q, const RCP<const Matrix>& a, const Config& config)
    : KktSolver(q, a, config,
                registry_on_all_ranks(config, to_communicator(*filled(a, "A").getComm()))) {}

KktSolver::KktSolver(const RCP<const Matrix>& q, const RCP<const Matrix>& a, const Config& config,
                     const Registry& registry)
    : state_(new State{{filled(a, "A").getDomainMap(), "the domain map of A"},
                       {a->getRangeMap(), "the range map of A"}}) {
  const Numbering& variables = state_->variables;
  const Numbering& rows = state_->rows;
  const Communicator& communicator = rows.layout().communicator();
  const SparseMatrix hessian = copy_matrix(q, "Q", variables, variables);
  const SparseMatrix constraints = copy_matrix(a, "A", rows, variables);
  validate_matrices(hessian, constraints, {variables.namer("variable"), rows.namer("row")});
  communicator.agree([&] {
    state_->solver = std::make_unique<reschur::KktSolver>(config, registry, communicator);
  });
  state_->solver->attach({symmetric_part(hessian), constraints});
  state_->stacked_map = Teuchos::rcp(new Map(
      Teuchos::OrdinalTraits<Tpetra::global_size_t>::invalid(),
      static_cast<std::size_t>(variables.layout().size()) + rows.layout().size(), 0, a->getComm()));
}

bool KktSolver::prepare(const Vector& theta1, const Vector& theta2) {
  KktSystem& system = state_->solver->system();
  KktVector given{state_->variables.copy_in(theta1, "theta1"),
                  state_->rows.copy_in(theta2, "theta2")};
  for (const auto& [name, theta] : {std::pair{"theta1", &given.x}, std::pair{"theta2", &given.y}}) {
    const bool is_valid = std::ranges::all_of(
        theta->local(), [](double value) { return value >= 0 && value < infinity; });
    if (system.communicator().any(!is_valid)) {
      throw Error(fmt::format("an entry of {} is negative, infinite or NaN", name));
    }
  }
  system.theta1 = std::move(given.x);
  system.theta2 = std::move(given.y);
  return state_->solver->prepare();
}

KrylovResult KktSolver::solve(const Vector& rhs_x, const Vector& rhs_y, Vector& x, Vector& y,
                              double tolerance) {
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
  const KrylovResult result = state_->solver->solve(rhs, tolerances, solution);
  state_->copy_out(solution, x, y);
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
