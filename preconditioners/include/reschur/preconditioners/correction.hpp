#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "reschur/core/plugin.hpp"
#include "reschur/core/weighted_sum.hpp"

namespace reschur {

/// A term of a WeightedSum, and how much its weight differs from the seed's. With n terms in all,
/// n + i stands for the i-th entry of the diagonal.
struct WeightChange {
  Index term;
  double change;
};

/// Solves with the seed: a cheap or earlier stand-in for the reduced matrix. Collective.
class SeedSolver {
 public:
  virtual ~SeedSolver() = default;

  /// Overwrites v by the solution, with the changes of the latest reweigh().
  virtual void solve(Vector& v) = 0;
  /// For `count` vectors whose local entries follow one another, with neither those changes nor the
  /// dense terms.
  virtual void solve_factor(std::span<double> vectors, Index count) = 0;
  /// The terms that are kept out of the factor, ascending. solve() has their current weights.
  virtual const std::vector<Index>& dense_terms() const = 0;

  enum class Method { woodbury, updown };
  /// Corrects these weights exactly, in place of any earlier changes. All ranks give the same list,
  /// without zeros or dense terms. False if the result is not numerically definite.
  virtual bool reweigh(const std::vector<WeightChange>& changes, Method method) = 0;
};

/// Repairs a seed, so that its inverse is nearer to that of the current reduced matrix. The result
/// must be symmetric, and the same for all of one Krylov solve. All functions are collective.
class Correction : public Component {
 public:
  static constexpr std::string_view kind = "correction";

  struct Needs {
    /// A reduced matrix that is positive definite.
    bool definite = true;
    /// A factor that allows SeedSolver::Method::updown.
    bool updates = false;
  };
  virtual Needs needs() const { return {}; }

  /// A new seed is about to be made. Returns weights that it is to go without, and that its solve()
  /// adds back exactly: at most `max_rank`, under the conditions of SeedSolver::reweigh(), and none
  /// of the diagonal. Each is positive, and less than its term's weight.
  virtual std::vector<WeightChange> withhold(const WeightedSum& /*matrix*/,
                                             const SeedSolver& /*seed*/, Index /*max_rank*/) {
    return {};
  }
  /// A new seed has been made from the matrix as it is now. Both last until the next call.
  virtual void begin(const WeightedSum& matrix, SeedSolver& seed) = 0;
  /// The matrix has new weights, and the seed stays. Returns the correction's rank, which should be
  /// at most `max_rank`, or nothing if a new seed is needed.
  virtual std::optional<Index> update(Index max_rank) = 0;
  /// Overwrites v by the corrected solution. It is called once in each Krylov iteration, so it sees
  /// the reduced Krylov vectors.
  virtual void solve(Vector& v) = 0;
  /// A Krylov solve has ended, and the correction may change for the next.
  virtual void end_solve() {}
  /// As in Strategy.
  virtual std::vector<std::string> idle_keys() const { return {}; }
};

}  // namespace reschur
