#pragma once

#include <optional>

#include "checks/entry_check.hpp"
#include "driver/termination_criteria.hpp"

namespace reschur {

/// Decides which points of the user's own model are optimal, and keeps the best. Collective.
class Judge {
 public:
  enum class Verdict {
    fails,       ///< Its residuals are too large in norm.
    inaccurate,  ///< They pass in norm, but some entry or the objective does not.
    optimal,
    high_accuracy,  ///< Optimal, by so much that another iteration would add nothing of use.
  };

  /// The model must outlive this.
  Judge(const Model& model, const TerminationCriteria& criteria);

  /// As if it had seen no point.
  void forget();
  /// For a point whose x is within its bounds. Its entries are measured if its norms pass, or if
  /// `with_entries` is set.
  Verdict consider(Point point, bool with_entries = false);
  /// Of the latest point whose entries were measured.
  const EntryErrors& errors() const { return errors_; }
  const Sizes& sizes() const { return entries_.sizes(); }
  /// From now on, a point of high accuracy needs tight entries, as that of a small model does.
  void tighten_target() { has_tight_target_ = true; }
  /// If the first point that passed in norm had far larger errors in its entries.
  bool norms_mislead() const { return norms_mislead_; }

  /// If every row holds to the feasibility tolerance, beside its own bound.
  bool is_feasible(const Vector& x) const;

  bool has_optimum() const { return verdict_ >= Verdict::optimal; }
  /// The best point that passes in norm, if there is one.
  const std::optional<Point>& best() const { return best_; }
  const Measures& best_measures() const { return best_measures_; }
  bool latest_is_best() const { return latest_is_best_; }
  /// Says what keeps best() from being optimal.
  std::string describe_flaw(const Names& names);

 private:
  bool entries_pass() const;
  double objective_error(const Measures& measures) const;

  const Model& model_;
  TerminationCriteria criteria_;
  EntryErrors allowed_;
  EntryCheck entries_;
  Scaling identity_;
  Products products_;
  EntryErrors errors_;
  bool norms_mislead_ = false;
  bool has_tight_target_ = false;

  std::optional<Point> best_;
  Measures best_measures_;
  Verdict verdict_ = Verdict::fails;
  double best_error_ = infinity;
  bool latest_is_best_ = false;
};

}  // namespace reschur
