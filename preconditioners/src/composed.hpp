#pragma once

#include <optional>

#include "reschur/preconditioners/composition.hpp"
#include "seeds/seed_factor.hpp"

namespace reschur {

/// Runs a Composition.
class Composed : public Strategy, private DefiniteSystem {
 public:
  /// Throws Error if the parts do not work together. But the candidates of `auto` share one back
  /// end, so for a candidate that cannot use it that is no error: it does not apply.
  Composed(const Options& options, Composition parts, bool is_candidate = false);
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
  void use_analysis(KktAnalysis& analysis) override { analysis_ = &analysis; }
  std::vector<std::string> idle_keys() const override { return parts_.correction->idle_keys(); }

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

  bool suits_backend() const { return traits_.definite || seed_.abilities().quasi_definite; }
  const Estimate& forecast();
  void form();
  FactorCost cost();
  Preparation new_seed(bool follows_failure);
  Preparation reuse_seed();
  void count_seconds(double seconds);

  Composition parts_;
  bool is_candidate_;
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
  /// Those that the forecast is for. A new run may have others.
  std::optional<BoundKinds> bounds_;
  KktAnalysis own_analysis_;
  KktAnalysis* analysis_ = &own_analysis_;
};

}  // namespace reschur
