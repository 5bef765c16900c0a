#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "kept_factor/weight_limits.hpp"
#include "presolve/scaling.hpp"
#include "reschur/factorization/dense_cholesky.hpp"

namespace reschur {

/// Sets those of a Krylov method, and is called only if there is one.
using Tolerances = std::function<const KktVector&()>;
/// Solves with K for some right sides. False if there is no preconditioner left.
using SolveSteps =
    std::function<bool(std::span<const KktVector>, const Tolerances&, std::span<KktVector>)>;

/// Solves with K for a model that has gained or lost some variables and rows, by the factor of an
/// earlier one, the *base*. On one rank.
///
/// An unknown that has gone is held at zero there, which is one weight that jumps. A new one that
/// is not held borders K: with Z = I − P K on those, and P the solve with the base, K⁻¹ is P + Z
/// (Zᵀ K Z)⁻¹ Zᵀ. So each costs one solve for each set of weights.
class Border {
 public:
  struct Base {
    /// Follows Solver::renumber().
    void renumber(std::span<const Index> new_variables, std::span<const Index> new_rows);

    ScaledModel scaled;
    /// That of its weights, as in NewtonMethod.
    double unit = 0;
    /// For each present variable and row, its index in the base, or −1.
    std::vector<Index> variables;
    std::vector<Index> rows;
    /// The solves that borders have cost so far.
    int solves = 0;
  };
  static Base make_base(ScaledModel scaled);

  /// Scales a model as the base is, which gives new variables and rows an entry near 1. Any beyond
  /// those that the base has heard of are new.
  static ScaledModel scale(Base& base, const Model& model);
  /// For that model. Empty if its entries are not the base's, where both have them.
  static std::optional<Border> make(Base base, const Model& scaled);
  const Base& base() const { return base_; }

  /// False once an ordering and a factor of the whole are cheaper, by the rule of rent or buy.
  bool weigh(const KktVector& theta, WeightLimits held);
  const KktVector& base_theta() const { return base_theta_; }
  /// Once `with_base` is prepared for that. False if it fails.
  bool factor(const SolveSteps& with_base);
  /// That took so many solves.
  void charge(int solves) { base_.solves += solves; }
  bool solve(const SolveSteps& with_base, const KktVector& rhs, const Tolerances& tolerances,
             KktVector& step);

 private:
  struct Unknown {
    Block block;
    Index index;
  };
  Border(Base base, const Model& scaled);
  const std::vector<Index>& origins(Block block) const {
    return block == &KktVector::x ? base_.variables : base_.rows;
  }
  /// Unknowns that have gone get `absent`.
  void to_base(const KktVector& v, WeightLimits absent, KktVector& to) const;
  /// Adds a multiple.
  void add_from_base(double factor, const KktVector& v, KktVector& to) const;
  bool has_base_entries();

  Base base_;
  KktSystem whole_;
  KktVector base_theta_;
  /// The new unknowns that are held, and the others, with their variables first.
  std::vector<Unknown> held_;
  std::vector<Unknown> free_;
  /// Of Z.
  std::vector<KktVector> columns_;
  DenseCholesky cholesky_;
  std::vector<double> coefficients_;
  KktVector product_;
  KktVector base_side_;
  KktVector base_step_;
  KktVector base_tolerances_;
};

}  // namespace reschur
