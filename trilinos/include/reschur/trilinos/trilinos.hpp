#pragma once

// Reschur for Tpetra objects. Matrices are fill-complete and may have any row map; their domain and
// range maps are one-to-one, and need not be contiguous. Every function is collective.

#include <Teuchos_ParameterList.hpp>
#include <memory>
#include <optional>

#include "reschur/core/trilinos.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/krylov/kkt_solver.hpp"
#include "reschur/plugins/loader.hpp"

namespace reschur::trilinos {

/// Sublists are the nested keys of a YAML file. "plugins" is a string or an array of strings.
Config to_config(const Teuchos::ParameterList& list);

/// Q and A, where only their products are at hand. Each that is not null is the true one, and the
/// matrix that goes with it only approximates it, for the preconditioner and the scaling. Q is
/// symmetric, and A has a transposed product. They are not copied, and must not change while a
/// solve or its derivative needs them.
struct Operators {
  Teuchos::RCP<const Operator> q;
  Teuchos::RCP<const Operator> a;
};

/// The simplest approximation of Q.
Teuchos::RCP<Matrix> diagonal_matrix(const Vector& diagonal);

/// As reschur::Problem, with Q given whole. Only c is required: a null matrix is zero, and a null
/// bound is no bound. The variables follow c's map, and the rows A's range map.
struct Problem {
  Teuchos::RCP<const Matrix> q;
  Teuchos::RCP<const Vector> c;
  double constant = 0;
  Sense sense = Sense::minimize;
  Teuchos::RCP<const Matrix> a;
  Teuchos::RCP<const Vector> row_lower;
  Teuchos::RCP<const Vector> row_upper;
  Teuchos::RCP<const Vector> lower;
  Teuchos::RCP<const Vector> upper;
  Operators operators;
};

/// For a reschur::Solver of your own. Local entries keep their order.
DistributedProblem to_distributed(const Problem& problem);

struct Solution {
  Result result;
  /// The result's x, y and z on the problem's maps. y is null if A is.
  Teuchos::RCP<Vector> x;
  Teuchos::RCP<Vector> y;
  Teuchos::RCP<Vector> z;
};

Solution solve(const Problem& problem, const Config& config = {}, Observer* observer = nullptr);

/// What a seed should know of the elliptic operator: Q, or K in constraints of the form K y − B u.
/// Either may be null. Both are copied.
struct Mesh {
  /// The operator's near null space, on c's map or on A's range map.
  Teuchos::RCP<const MultiVector> null_space;
  /// One row for each node. On each rank a node's unknowns follow one another, in the nodes' order.
  /// Without a null space, the seed's own parameters say how many those are.
  Teuchos::RCP<const MultiVector> coordinates;
};

/// Gives it to the seeds "muelu" and "ifpack2". It is used for each matrix that has its unknowns,
/// which presolve would change.
void add_mesh(Registry& registry, const Mesh& mesh);

/// The gradient of a loss in a Solution's x, y and z. A null one is zero.
struct LossGradient {
  Teuchos::RCP<const Vector> x;
  Teuchos::RCP<const Vector> y;
  Teuchos::RCP<const Vector> z;
};

/// As reschur::Gradient, on the problem's maps. Those of the rows are null if A is.
struct Gradient {
  Teuchos::RCP<Vector> c;
  Teuchos::RCP<Vector> row_lower;
  Teuchos::RCP<Vector> row_upper;
  Teuchos::RCP<Vector> lower;
  Teuchos::RCP<Vector> upper;
  Teuchos::RCP<Vector> x;
  Teuchos::RCP<Vector> y;
  DerivativeReport report;
};

/// Solves a run of problems, as reschur::Solver does. It keeps its last optimum, and its seed until
/// a new one is cheaper. It runs on the communicator of its first problem, and checks its
/// configuration then. Copies share their state.
class Solver {
 public:
  /// With a mesh, presolve is off unless the configuration turns it on.
  explicit Solver(const Config& config = {}, const Mesh& mesh = {});
  Solver(const Config& config, const Registry& registry);

  Solution solve(const Problem& problem, Observer* observer = nullptr);
  /// Starts from the x, y and z of `start`, of which a null one is zero.
  Solution solve(const Problem& problem, const Solution& start, Observer* observer = nullptr);
  /// Starts from the last optimum, if there is one on the same maps. Any values may have changed.
  Solution resolve(const Problem& problem, Observer* observer = nullptr);
  /// Differentiates the latest solve's optimum, under its seed.
  Gradient adjoint(const LossGradient& loss, double smoothing = 0, Observer* observer = nullptr);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// An application's own preconditioner for an elliptic operator, such as a MueLu hierarchy.
struct OwnSeed {
  /// The symmetric positive definite operator: Q, or K in constraints of the form K y − B u.
  Teuchos::RCP<const Matrix> matrix;
  /// Approximates its inverse, on the same maps. It is linear, symmetric and positive definite.
  Teuchos::RCP<const Operator> inverse;
  /// If given, it takes the place of `inverse`: returns the same for matrix + diag(shift), where
  /// the shift is not negative. It is called on all ranks for each new seed.
  std::function<Teuchos::RCP<const Operator>(const Vector& shift)> shifted;
};

/// Solves under that seed: by the product form if its matrix is on A's range map, and by the primal
/// reduction if it is on c's map. Presolve is off.
Solution solve_with_seed(const Problem& problem, const OwnSeed& seed, const Config& config = {},
                         Observer* observer = nullptr);

/// Makes it a `factorization` that a configuration can name, for a Solver or a KktSolver of your
/// own. A matrix with other unknowns than the seed's gets only its diagonal.
void add_seed(Registry& registry, const std::string& name, const OwnSeed& seed);

/// Solves with K = [Q + Θ¹, Aᵀ; A, −Θ²] at each iteration of your own interior point method.
/// Copies share their state, as do the operators that it gives out.
class KktSolver {
 public:
  /// Q is whole, or null, and need not be semidefinite. The entries of both matrices are copied.
  KktSolver(const Teuchos::RCP<const Matrix>& q, const Teuchos::RCP<const Matrix>& a,
            const Config& config = {});
  KktSolver(const Teuchos::RCP<const Matrix>& q, const Teuchos::RCP<const Matrix>& a,
            const Config& config, const Registry& registry);
  KktSolver(const Teuchos::RCP<const Matrix>& q, const Teuchos::RCP<const Matrix>& a,
            const Operators& operators, const Config& config);

  /// Takes other matrices on the same maps; prepare() must follow. If their patterns are the same,
  /// the old seed serves until a new one is cheaper. Matrices that are refused change nothing.
  void update(const Teuchos::RCP<const Matrix>& q, const Teuchos::RCP<const Matrix>& a,
              const Operators& operators = {});

  /// Takes the diagonals, which are not negative, on A's domain and range maps, and builds the
  /// preconditioner. False if it cannot be built. Diagonals that are refused change nothing.
  bool prepare(const Vector& theta1, const Vector& theta2);
  /// K's, if the latest prepare() has made a factor that tells. It may cost another.
  std::optional<Inertia> inertia();

  /// Solves K (x, y) = (rhs_x, rhs_y), starting from x and y, until no entry of the residual
  /// exceeds `tolerance` times the largest of the right side.
  KrylovResult solve(const Vector& rhs_x, const Vector& rhs_y, Vector& x, Vector& y,
                     double tolerance = 1e-8);
  /// If the solves since prepare() have met a direction of negative curvature, writes it on A's
  /// domain map, and returns that curvature. NegativeCurvature defines both.
  std::optional<double> negative_curvature(Vector& direction) const;
  /// Since the latest prepare().
  const KktReport& report() const;

  /// K and P⁻¹, for the latest prepare(), to use in a Belos::LinearProblem of your own. They act on
  /// stacked vectors, in which each rank has its entries of x and then those of y.
  Teuchos::RCP<const Operator> matrix() const;
  Teuchos::RCP<const Operator> preconditioner() const;
  Teuchos::RCP<Vector> join(const Vector& x, const Vector& y) const;
  void split(const MultiVector& stacked, Vector& x, Vector& y) const;
  /// Tells the refresh policy what a solve of your own with preconditioner() cost.
  void observe(int iterations, double seconds);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace reschur::trilinos
