#pragma once

#include <memory>
#include <optional>

#include "reschur/preconditioners/reduction.hpp"
#include "reschur/preconditioners/refresh_policy.hpp"
#include "reschur/preconditioners/strategy.hpp"
#include "seeds/seed_factor.hpp"
#include "selection/structure.hpp"

namespace reschur {

/// A preconditioner made of parts: a reduction leaves a matrix, a seed approximates it, a
/// correction repairs the seed, and a policy says when to make a new one.
class Composed : public Strategy {
 public:
  struct Parts {
    std::unique_ptr<Reduction> reduction;
    std::unique_ptr<Correction> correction;
    std::unique_ptr<RefreshPolicy> refresh;
    Index max_dense_terms = 0;
    /// What the log calls an iteration with a new seed, if not by the preconditioner's name.
    std::string name_when_fresh;
  };
  /// The seed is the nested "factorization" of `options`.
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

 private:
  void form();
  FactorCost cost() const;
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
  double krylov_iterations_ = 0;
  /// What is known of the factor's cost. These outlast release().
  std::optional<double> guessed_work_;
  std::optional<FactorCost> known_cost_;
  std::optional<Structure> structure_;
};

}  // namespace reschur
