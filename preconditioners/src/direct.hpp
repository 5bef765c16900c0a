#pragma once

#include <memory>
#include <optional>

#include "reductions/reduced_kkt.hpp"
#include "reschur/preconditioners/preconditioner.hpp"

namespace reschur {

/// A quasi-definite LDLᵀ factor of K itself. The Krylov method then acts as its refinement.
///
/// Without pivoting, the order decides the accuracy. An equality row that is eliminated before its
/// variables has the pivot −δ, and swamps them. So the variables with short columns and no coupling
/// in Q go first, unless nearly all rows are inequalities and there are as many as variables.
class Direct : public Preconditioner {
 public:
  /// For a back end from make_factorization(options) that takes quasi-definite matrices.
  Direct(const Options& options, std::unique_ptr<Factorization> factorization);
  /// Refuses a back end that does not.
  explicit Direct(const Options& options);

  void attach(const KktSystem& system, Change change) override;
  Preparation prepare() override;
  std::optional<Preparation> strengthen() override;
  void apply(const KktVector& residual, KktVector& result) override;
  int patience() const override;

  /// Analyses K for `uses` factorisations. The work is that of one factorisation, and of one
  /// Krylov iteration with it.
  FactorCost analyse(int uses);

 private:
  Options options_;
  std::unique_ptr<Factorization> factorization_;
  const KktSystem* system_ = nullptr;
  std::optional<ReducedKkt> reduced_;
  int analysed_for_ = 0;
  std::vector<double> stacked_;
};

}  // namespace reschur
