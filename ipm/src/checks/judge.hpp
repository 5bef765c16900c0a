#pragma once

#include <functional>
#include <optional>

#include "checks/entry_check.hpp"
#include "driver/termination_criteria.hpp"

namespace reschur {

/// Decides which points of the user's own model are optimal, and keeps the best. Collective.
class Judge {
 public:
  enum class Verdict {
    fails,       ///< Its residuals are too large in norm.
    inaccurate,  ///< They pass in norm, but some entry, the objective or the step does not.
    optimal,
    high_accuracy,  ///< Optimal, by so much that another iteration would add nothing of use.
  };

  /// The model must outlive this.
  Judge(const Model& model, const TerminationCriteria& criteria);

  /// As if it had seen no point.
  void forget();
  /// What is known of a point besides its values.
  struct Evidence {
    /// Its entries are measured if its norms pass, or if this is set.
    bool with_entries = false;
    bool is_polished = false;
    /// The size of one more Newton step, beside x. It is asked for only if all else passes, and
    /// sizes() are then the point's.
    std::function<double()> step;
  };
  /// For a point whose x is within its bounds.
  Verdict consider(Point point, const Evidence& evidence);
  Verdict consider(Point point) { return consider(std::move(point), Evidence()); }
  /// For the point of an active-set method. It must be of high accuracy, with entries as tight as a
  /// small model's: a vertex that is not exact to rounding is the wrong one. If not, all is
  /// forgotten.
  bool accepts_vertex(Point point);
  /// Of the latest point whose entries were measured.
  const EntryErrors& errors() const { return errors_; }
  const Sizes& sizes() const { return entries_.sizes(); }
  /// As in EntryCheck. A verdict without them is no better than one with them.
  void use_floors(bool wanted) { entries_.use_floors(wanted); }
  /// If the latest point, which has that verdict, needs no more work.
  bool suffices(Verdict verdict) const {
    return verdict == Verdict::high_accuracy ||
           (verdict == Verdict::optimal && criteria_.is_large() && !norms_mislead_ &&
            !step_is_long_);
  }

  /// If every row holds to the feasibility tolerance, beside its own bound.
  bool is_feasible(const Vector& x) const;

  bool has_optimum() const { return verdict_ >= Verdict::optimal; }
  /// The best point that passes in norm, if there is one.
  const std::optional<Point>& best() const { return best_; }
  const Measures& best_measures() const { return best_measures_; }
  bool best_is_polished() const { return best_is_polished_; }
  /// If its residuals are above the tolerance, but only by the rounding of their terms.
  bool best_is_rounded() const {
    return best_ && best_measures_.worst_residual() > criteria_.tolerance;
  }
  EntryCheck::Worst find_worst(const Point& point);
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
  /// If the first point that passed in norm had far larger errors in its entries.
  bool norms_mislead_ = false;
  /// If the latest point's Newton step was longer than its residuals would suggest.
  bool step_is_long_ = false;
  bool has_tight_target_ = false;

  std::optional<Point> best_;
  Measures best_measures_;
  Verdict verdict_ = Verdict::fails;
  double best_error_ = infinity;
  double best_step_ = 0;
  bool best_is_polished_ = false;
};

}  // namespace reschur
