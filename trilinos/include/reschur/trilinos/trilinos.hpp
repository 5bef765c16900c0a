#pragma once

// Reschur for Tpetra objects. Matrices are fill-complete and may have any row map; their domain and
// range maps are one-to-one, and need not be contiguous. Every function is collective.

#include <Teuchos_ParameterList.hpp>
#include <memory>

#include "reschur/core/trilinos.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/krylov/kkt_solver.hpp"
#include "reschur/plugins/loader.hpp"

namespace reschur::trilinos {

/// Sublists are the nested keys of a YAML file. "plugins" is a string or an array of strings.
Config to_config(const Teuchos::ParameterList& list);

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
};

/// For a reschur::Solver of your own, to solve repeatedly. Local entries keep their order.
DistributedProblem to_distributed(const Problem& problem);

struct Solution {
  Result result;
  /// The result's x, y and z on the problem's maps. y is null if A is.
  Teuchos::RCP<Vector> x;
  Teuchos::RCP<Vector> y;
  Teuchos::RCP<Vector> z;
};

Solution solve(const Problem& problem, const Config& config = {}, Observer* observer = nullptr);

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
  /// Q is whole and positive semidefinite, or null. The entries of both matrices are copied.
  KktSolver(const Teuchos::RCP<const Matrix>& q, const Teuchos::RCP<const Matrix>& a,
            const Config& config = {});
  KktSolver(const Teuchos::RCP<const Matrix>& q, const Teuchos::RCP<const Matrix>& a,
            const Config& config, const Registry& registry);

  /// Takes other matrices on the same maps; prepare() must follow. If their patterns are the same,
  /// the old seed serves until a new one is cheaper. Matrices that are refused change nothing.
  void update(const Teuchos::RCP<const Matrix>& q, const Teuchos::RCP<const Matrix>& a);

  /// Takes the diagonals, which are not negative, on A's domain and range maps, and builds the
  /// preconditioner. False if it cannot be built. Diagonals that are refused change nothing.
  bool prepare(const Vector& theta1, const Vector& theta2);

  /// Solves K (x, y) = (rhs_x, rhs_y), starting from x and y, until no entry of the residual
  /// exceeds `tolerance` times the largest of the right side.
  KrylovResult solve(const Vector& rhs_x, const Vector& rhs_y, Vector& x, Vector& y,
                     double tolerance = 1e-8);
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
