#pragma once

#include <memory>
#include <vector>

#include "reschur/preconditioners/update_rule.hpp"
#include "seeds/woodbury.hpp"

namespace reschur {

/// Runs an update rule for a distributed seed: gathers the weights of the columns that may be
/// chosen on the root, checks the rule's answer, and tells all ranks. All functions are collective.
class Selector {
 public:
  explicit Selector(const Options& options);

  /// Notes the weights that a new seed was factored with.
  void set_seed(const KktSystem& system, const KktVector& weights,
                const std::vector<Index>& dense_columns);
  const KktVector& seed_weights() const { return seed_weights_; }

  /// The chosen columns whose weights differ from the seed's, ascending.
  std::vector<WeightChange> select(const KktVector& weights, Index max_rank, Factorization& seed);

 private:
  KktVector estimate_leverage(Factorization& seed, int probes) const;
  std::vector<WeightChange> run_rule(const std::vector<double>& weights, Index max_rank);

  std::unique_ptr<UpdateRule> rule_;
  std::string rule_name_;
  const KktSystem* system_ = nullptr;
  /// Zero for dense columns.
  KktVector seed_weights_;
  double seed_regularization_ = 0;
  bool has_leverage_ = false;
  /// On the root, for all columns of Ã.
  std::vector<double> all_seed_weights_;
  std::vector<double> all_leverage_;
};

}  // namespace reschur
