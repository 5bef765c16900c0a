#pragma once

#include <vector>

#include <optional>
#include "corrections/rule_runner.hpp"
#include "reschur/core/kkt_system.hpp"
#include "reschur/preconditioners/correction.hpp"

namespace reschur {

/// Runs an update rule for a distributed seed: gathers the terms that may be chosen on the root, or
/// those that a LocalUpdateRule has chosen on each rank, checks the rule's answer, and tells all
/// ranks. All functions are collective.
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
  struct Column {
    Index term;
    double weight;
    double seed_weight;
    double leverage;
  };

  KktVector estimate_leverage(int probes) const;
  std::vector<Column> own_columns() const;
  std::vector<Column> shortlist(const std::vector<Column>& columns, Index max_rank);
  std::vector<ColumnUpdate> run_rule(const std::vector<Column>& columns, Index max_rank);

  RuleRunner rule_;
  const WeightedSum* matrix_ = nullptr;
  SeedSolver* seed_ = nullptr;
  /// Zero for dense terms.
  KktVector seed_weights_;
  double seed_regularization_ = 0;
  std::optional<KktVector> leverage_;
};

}  // namespace reschur
