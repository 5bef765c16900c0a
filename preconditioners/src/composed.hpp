#pragma once

#include <memory>
#include <optional>

#include "reschur/factorization/builtin.hpp"
#include "reschur/preconditioners/reduction.hpp"
#include "reschur/preconditioners/refresh_policy.hpp"
#include "reschur/preconditioners/strategy.hpp"
#include "seeds/seed_factor.hpp"
#include "selection/outlooks.hpp"

namespace reschur {

/// A preconditioner made of parts: a reduction leaves a matrix, a seed approximates it, a
/// correction repairs the seed, and a policy says when to make a new one.
class Composed : public Strategy, public FindingsUser, private DefiniteSystem {
 public:
  struct Parts {
    std::unique_ptr<Reduction> reduction;
    std::unique_ptr<Correction> correction;
    std::unique_ptr<RefreshPolicy> refresh;
    Index max_dense_terms = 0;
    /// If null, that of `direct` or of the Schur complement, as the reduction is exact or not.
    Outlook outlook = nullptr;
    SeedFactor::Maker make_seed = make_factorization;
    /// What the log calls an iteration with a new seed, if not by the preconditioner's name.
    std::string name_when_fresh;
    /// If not null, it chooses `reduction` and `make_seed` anew for each Q and A.
    void (*adapt)(Findings& findings, Parts& parts) = nullptr;
  };
  Composed(const Options& options, Parts parts);

  /// Why the parts do not work together, and the key of the part to change.
  struct Conflict {
    std::string part;
    std::string cause;
  };
  std::optional<Conflict> find_conflict() const;
  bool has_complete_seed() const { return seed_.abilities().complete; }

  void attach(const KktSystem& system, Change change) override;
  Preparation prepare() override;
  std::optional<Preparation> strengthen() override;
  void apply(const KktVector& residual, KktVector& result) override;
  int patience() const override;
  void observe(int iterations, double seconds) override;

  Estimate estimate() override;
  void refine() override;
  void release() override;
  void restart() override;
  DefiniteSystem* definite_system() override;
  void share(std::shared_ptr<Findings> findings) override { findings_ = std::move(findings); }

 private:
  const WeightedSum& matrix() const override { return *matrix_; }
  void select(const KktVector& v, Vector& kept) override { parts_.reduction->select(v, kept); }
  void reduce(const KktVector& residual, Vector& reduced) override {
    parts_.reduction->reduce(residual, reduced);
  }
  void expand(const KktVector& residual, const Vector& solution, KktVector& result) override {
    parts_.reduction->expand(residual, solution, result);
  }
  void precondition(Vector& v) override { parts_.correction->solve(v); }

  const Estimate& forecast();
  void form();
  FactorCost cost();
  Preparation new_seed(bool follows_failure);
  Preparation reuse_seed();
  void count_seconds(double seconds);

  Options options_;
  Parts parts_;
  Reduction::Traits traits_;
  SeedFactor seed_;
  const KktSystem* system_ = nullptr;
  /// It is formed when it is first needed, as a reduction may look at the diagonals.
  std::optional<WeightedSum> matrix_;
  enum class Formed { current, maybe_stale, stale };
  Formed formed_ = Formed::stale;
  Vector reduced_;
  SeedHistory history_;
  /// What is known of the cost. These outlast release().
  std::optional<Estimate> forecast_;
  std::optional<FactorCost> known_cost_;
  /// That which the forecast is for. A new run may have another.
  std::optional<Structure> structure_;
  std::shared_ptr<Findings> findings_ = std::make_shared<Findings>();
};

}  // namespace reschur
