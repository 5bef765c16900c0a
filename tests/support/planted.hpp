#pragma once

// Problems whose answers are known by construction, and checks that share no code with the solver.

#include "support/support.hpp"

namespace reschur::test {

struct Traits {
  int variables = 30;
  int rows = 18;
  /// Of Q, as a share of the variables.
  double rank = 0.5;
  /// Rows and columns are scaled by up to 10^±decades each.
  double decades = 0;
  /// Some active bounds have a zero multiplier.
  bool degenerate = false;
  /// Some equalities are sums of others.
  bool dependent = false;
  /// Pairs of opposite inequalities leave no interior.
  bool pinched = false;
  /// Singleton, empty and duplicate rows, and empty columns.
  bool reducible = false;
  /// Written for a bound that is absent.
  double no_bound = infinity;
};

struct Planted {
  Problem problem;
  double objective = 0;
};

/// With ranges, and free and fixed variables.
Planted plant_optimum(unsigned seed, const Traits& traits = {});
/// The same problem with its optimal x, which is unique if Q has full rank. It ignores `decades`.
std::pair<Problem, std::vector<double>> plant_point(unsigned seed, const Traits& traits);
/// Adds a row that contradicts a positive combination of others.
Problem plant_infeasible(unsigned seed, const Traits& traits = {});
/// Adds variables along which the cost falls for ever.
Problem add_ray(Problem problem, unsigned seed);

/// The same problem, with its rows and columns shuffled, and scaled by up to 10^±decades.
Problem disguise(const Problem& problem, unsigned seed, double decades);

/// The largest relative error in what the result claims; infinite if it claims nothing.
double claim_error(const Problem& problem, const Result& result);

/// If the result is a true optimum with that objective.
::testing::AssertionResult is_optimum(const Problem& problem, const Result& result,
                                      double objective);

}  // namespace reschur::test
