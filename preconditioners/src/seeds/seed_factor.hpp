#pragma once

#include <memory>
#include <optional>

#include "reschur/factorization/seed.hpp"
#include "reschur/preconditioners/preconditioner.hpp"
#include "seeds/assembly.hpp"
#include "seeds/woodbury.hpp"

namespace reschur {

/// The seed of a WeightedSum, by the nested "factorization" of some options. Dense terms stay out
/// of the factor, and enter through a Woodbury correction. All functions are collective.
class SeedFactor : public SeedSolver {
 public:
  explicit SeedFactor(const Options& options);

  Factorization::Abilities abilities() const { return factorization_->abilities(); }
  /// For a matrix with new patterns, which must stay at its address.
  void attach(const WeightedSum& matrix, Index max_dense_terms);
  /// For new values on the same patterns.
  void reload();
  /// Lets go of the factor and of the analysis.
  void release();

  /// Analyses the matrix for `uses` factorisations.
  void analyse(int uses);
  /// Of the latest analysis or factor, with the assembly and the dense terms.
  FactorCost cost() const;
  /// Of the factor, with what its correction keeps.
  double bytes() const;

  /// Makes a seed from the matrix's current weights.
  Preparation factor();
  /// Gives up speed or memory for accuracy in the next factor(), and says how. Empty if it cannot.
  std::optional<std::string> sharpen();
  /// Gives the dense terms their current weights, unless reweigh() has done so since the last call.
  bool follow_dense_terms();

  void solve(Vector& v) override { woodbury_->solve(v); }
  void solve_factor(std::span<double> vectors, Index count) override {
    factorization_->solve(vectors, count);
  }
  const std::vector<Index>& dense_terms() const override { return dense_terms_; }
  bool reweigh(const std::vector<WeightChange>& changes, Method method) override;

 private:
  bool factor_assembled(Preparation& preparation);
  bool correct_by_woodbury(std::vector<WeightChange> changes);

  Options options_;
  std::unique_ptr<Factorization> factorization_;
  const WeightedSum* matrix_ = nullptr;
  std::vector<Index> dense_terms_;
  std::optional<Assembly> assembly_;
  std::optional<Woodbury> woodbury_;
  int analysed_for_ = 0;
  double assembly_work_ = 0;
  double shift_ = 0;
  bool factor_is_updated_ = false;
  bool was_reweighed_ = false;
};

}  // namespace reschur
