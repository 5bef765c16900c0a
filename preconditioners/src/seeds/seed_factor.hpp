#pragma once

#include <memory>
#include <optional>

#include "reschur/preconditioners/preconditioner.hpp"
#include "seeds/schur_complement.hpp"
#include "seeds/woodbury.hpp"

namespace reschur {

/// The constraint preconditioner with a new factor of S, complete or not, at every iteration:
///     P = [ I     0 ] [ G   0 ] [ I  G⁻¹Aᵀ ]     G = diag(Q) + Θ¹,
///         [ AG⁻¹  I ] [ 0  −S ] [ 0    I   ],    S = A G⁻¹ Aᵀ + Θ².
/// Dense columns of A stay out of the factor, and enter through a Woodbury correction.
class SchurPreconditioner : public Preconditioner {
 public:
  static std::vector<Option> options(const std::string& factorization,
                                     const std::string& distributed_factorization);
  explicit SchurPreconditioner(const Options& options);

  void attach(const KktSystem& system, Change change) override;
  Preparation prepare() override;
  std::optional<Preparation> strengthen() override;
  void apply(const KktVector& residual, KktVector& result) override;

  /// Analyses S for `uses` factorisations. The work is that of making the preconditioner, and of
  /// one Krylov iteration with it.
  FactorCost analyse(int uses);
  /// The same for the latest analysis or factor.
  FactorCost cost() const;

 protected:
  const KktSystem& system() const { return *system_; }
  Factorization& factorization() const { return *factorization_; }
  const KktVector& weights() const { return weights_; }
  const std::vector<Index>& dense_columns() const { return dense_columns_; }

  void update_weights();
  /// Factors S for the current weights.
  Preparation factor_seed();
  /// Adds the changes, and the dense columns at their current weights, to the seed.
  bool correct_by_woodbury(std::vector<WeightChange> changes);
  /// Starts the Woodbury correction afresh, with the dense columns, after the factor has changed.
  /// A factor that has been updated does not solve by halves.
  bool wrap_factor(bool updated);
  virtual void solve_schur(Vector& v) { woodbury_->solve(v); }

 private:
  void reset(Index max_dense_columns);

  Options options_;
  const KktSystem* system_ = nullptr;
  std::unique_ptr<Factorization> factorization_;
  std::vector<Index> dense_columns_;
  std::optional<SchurComplement> schur_;
  std::optional<Woodbury> woodbury_;
  int analysed_for_ = 0;
  double assembly_work_ = 0;
  double shift_ = 0;
  KktVector weights_;
};

/// Refuses a back end that is not complete.
class ExactPreconditioner : public SchurPreconditioner {
 public:
  explicit ExactPreconditioner(const Options& options);
};

}  // namespace reschur
