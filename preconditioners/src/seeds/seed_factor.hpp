#pragma once

#include <memory>
#include <optional>

#include "reschur/factorization/seed.hpp"
#include "reschur/preconditioners/preconditioner.hpp"
#include "seeds/assembly.hpp"
#include "seeds/corrector.hpp"

namespace reschur {

/// The seed of a WeightedSum, by a factorization. Dense terms stay out
/// of the factor, and enter through a Woodbury correction. All functions are collective.
class SeedFactor : public SeedSolver {
 public:
  /// Null stands for the nested "factorization" of the options.
  using Maker = std::unique_ptr<Factorization> (*)(const Options&);
  SeedFactor(const Options& options, Maker make);

  Factorization::Abilities abilities() const { return factorization_->abilities(); }
  /// Takes another back end. attach() must follow if it differs.
  void use(Maker make);

  /// For a matrix with new patterns, which must stay at its address.
  void attach(WeightedSum& matrix, Index max_dense_terms);
  /// For new values on the same patterns. The factor stays until the next one is made.
  void reload();
  /// Lets go of the factor and of the analysis.
  void release();

  /// Analyses the matrix for `uses` factorisations.
  void analyse(int uses);
  /// Of the latest analysis or factor, with the assembly and the dense terms.
  FactorCost cost() const;
  /// Of the factor, with what its correction keeps.
  double bytes() const;

  /// The most weights that may be withheld, if they are to add little to a product with the matrix.
  Index affordable_rank() const;
  /// Makes a seed from the matrix's current weights, less those that it then corrects for.
  Preparation factor(std::vector<WeightChange> withheld = {});
  /// Gives up speed or memory for accuracy in the next factor(), and says how. Empty if it cannot.
  std::optional<std::string> sharpen();
  /// Of the matrix that was last factored, if the back end tells.
  std::optional<Index> negative_eigenvalues();
  /// Gives the dense terms their current weights, unless reweigh() has done so since the last call.
  bool follow_dense_terms();

  void solve(Vector& v) override { corrector_->solve(v); }
  void solve_factor(std::span<double> vectors, Index count) override {
    factorization_->solve(vectors, count);
  }
  const std::vector<Index>& dense_terms() const override { return dense_terms_; }
  bool reweigh(const std::vector<WeightChange>& changes, Method method) override;

 private:
  void make_backend();
  bool factor_backend(Preparation& preparation);
  bool correct_by_woodbury(const std::vector<WeightChange>& changes);

  Options options_;
  Maker make_;
  std::unique_ptr<Factorization> factorization_;
  /// The same, if it needs no assembled matrix.
  Seed* unassembled_ = nullptr;
  WeightedSum* matrix_ = nullptr;
  std::vector<Index> dense_terms_;
  std::optional<Assembly> assembly_;
  std::unique_ptr<Corrector> corrector_;
  std::vector<WeightChange> withheld_;
  /// The latest changes, with the dense terms.
  std::vector<WeightChange> all_changes_;
  int analysed_for_ = 0;
  double assembly_work_ = 0;
  double shift_ = 0;
  /// If each rank has the back end for its own block, inside `unassembled_`.
  bool is_in_blocks_ = false;
  bool has_new_values_ = false;
  bool factor_is_updated_ = false;
  bool was_reweighed_ = false;
};

}  // namespace reschur
