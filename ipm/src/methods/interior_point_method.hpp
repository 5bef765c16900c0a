#pragma once

#include "methods/early_finish.hpp"
#include "methods/methods.hpp"
#include "methods/polish_budget.hpp"

namespace reschur {

/// Runs the iteration on the presolved model, and looks in each iterate for an optimum, a point
/// that is worth a polish, or a certificate. It keeps the iteration from one attempt to the next.
class InteriorPointMethod {
 public:
  explicit InteriorPointMethod(SolveState& state) : state_(state) {}

  /// As the functions in methods.hpp.
  Outcome::End run(const Attempt& attempt);

 private:
  /// Says when iterates are worth checking for a certificate. A check costs a good part of an
  /// iteration, and those that lead to one keep growing.
  struct DivergenceWatch {
    /// Asked once in each iteration. A divergence above 1 gives a chance.
    bool is_due(double divergence, bool is_cheap);
    double checked_at = 0;
    int skipped = 0;
  };
  /// Since the latest start.
  struct Progress {
    /// The iterations for which single entries have been followed, as the norms are not enough.
    int refinements = 0;
    PolishBudget budget;
    EarlyFinish finish;
    int iterations_since_optimum = 0;
    /// The latest iterate's largest residual.
    double error = infinity;
    bool is_too_far = false;
    DivergenceWatch farkas;
    DivergenceWatch ray;
  };

  void set_up(const Attempt& attempt);
  Outcome::End smooth(int patience);
  /// Each of these is true if it ends the iteration.
  bool assess();
  bool finish_early();
  bool assess_optimality(bool may_be_rounding);
  bool polish(const Sizes& sizes, PolishEffort effort);
  bool find_certificate();

  /// For Judge::Evidence::step.
  double measure_step();
  double unknown_step() const;
  bool is_cheap() const;
  std::optional<PolishEffort> spare_effort() const;
  bool polishes_early() const { return progress_.budget.allows_early() && spare_effort(); }

  SolveState& state_;
  std::optional<InteriorPoint> iteration_;
  /// That which the iteration was set up for.
  Attempt attempt_;
  bool is_usually_unit_free_ = false;
  Progress progress_;
};

}  // namespace reschur
