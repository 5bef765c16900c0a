#pragma once

#include <vector>

#include "corrections/rule_runner.hpp"
#include "reschur/core/kkt_system.hpp"
#include "reschur/preconditioners/correction.hpp"

namespace reschur {

/// Runs an update rule for a distributed seed: gathers the weights of the terms that may be
/// chosen on the root, checks the rule's answer, and tells all ranks. All functions are collective.
class Selector {
 public:
  explicit Selector(const Options& options) : rule_(options) {}

  /// Notes the weights that a new seed was made with.
  void set_seed(const WeightedSum& matrix, SeedSolver& seed);
  /// Of the terms in block x, and of the diagonal in block y.
  const KktVector& seed_weights() const { return seed_weights_; }

  /// The chosen terms whose current weights differ from the seed's, ascending.
  std::vector<WeightChange> select(Index max_rank);

 private:
  KktVector estimate_leverage(int probes) const;
  std::vector<WeightChange> run_rule(const std::vector<double>& weights, Index max_rank);

  RuleRunner rule_;
  const WeightedSum* matrix_ = nullptr;
  SeedSolver* seed_ = nullptr;
  /// Zero for dense terms.
  KktVector seed_weights_;
  double seed_regularization_ = 0;
  bool has_leverage_ = false;
  /// On the root, for all terms and then the diagonal.
  std::vector<double> all_seed_weights_;
  std::vector<double> all_leverage_;
};

}  // namespace reschur
