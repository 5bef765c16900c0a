#pragma once

// All that a plugin with an update rule needs to include.

#include <span>
#include <string_view>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"
#include "reschur/core/plugin.hpp"

namespace reschur {

/// The columns ã_j that may correct the seed, as arrays of one length. They are the columns of A,
/// apart from dense ones, followed by a unit vector for each inequality row.
struct UpdateRequest {
  /// The weights w in the current Schur complement S = Σ_j w_j ã_j ã_jᵀ. All are positive.
  std::span<const double> weights;
  /// The same for the seed. The paper's ratio γ_j is weights[j] / seed_weights[j].
  std::span<const double> seed_weights;
  /// Estimates of seed_weights[j] · ã_jᵀ S_seed⁻¹ ã_j, between 0 and 1, for rules that ask.
  std::span<const double> leverage;
  /// The most columns that the refresh policy thinks are worth their cost. A rule should keep to
  /// it.
  Index max_rank = 0;
};

struct ColumnUpdate {
  /// A place in the request's arrays.
  Index column;
  /// Its weight in the corrected matrix, usually weights[column].
  double weight;
};

/// Chooses the columns of Ã = [A I] that correct the seed Schur complement:
///     S_upd = S_seed + Σ_j (weight_j − seed_weights[j]) ã_j ã_jᵀ.
/// Weights are positive, so S_upd is positive definite whatever is chosen.
/// On several ranks the rule runs on the first alone, and sees all columns.
class UpdateRule : public Component {
 public:
  static constexpr std::string_view kind = "update_rule";

  /// Each column at most once, in any order.
  virtual std::vector<ColumnUpdate> select(const UpdateRequest& request) = 0;

  /// The random solves, per seed, from which to estimate the leverage. With 0 it stays empty.
  virtual int leverage_probes() const { return 0; }
};

/// A rule that scales to many ranks. It first chooses among each rank's own columns, there, and
/// then on the first rank among those that were chosen. Only the second answer's weights count.
class LocalUpdateRule : public UpdateRule {};

}  // namespace reschur
