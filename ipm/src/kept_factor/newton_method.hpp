#pragma once

#include <array>
#include <optional>

#include "kept_factor/pivoting.hpp"
#include "presolve/scaling.hpp"

namespace reschur {

/// Finds an optimum near a known point, by Newton steps on guesses at the active set. It is kept
/// from one solve to the next, with its factor. All functions are collective.
///
/// A whole step changes every bound that is on the wrong side, as in the primal-dual active-set
/// method of Hintermüller, Ito and Kunisch (2002). Such steps end in a few, or diverge. Then
/// Pivoting makes the changes, in the order in which they come due.
class NewtonMethod {
 public:
  /// For models with those matrices, and then for others of their shape.
  explicit NewtonMethod(ScaledModel scaled);
  NewtonMethod(const NewtonMethod&) = delete;
  NewtonMethod& operator=(const NewtonMethod&) = delete;

  /// Q or A has new values. The scaling stays, since the factor would be lost with it.
  void forget_matrices() { has_matrices_ = false; }
  void rescale(ScaledModel scaled);
  /// Its KktSolver has done other work.
  void forget_kkt();
  /// For a model of another shape, if there is a factor that it could use.
  std::optional<Border::Base> base() const;
  /// Goes on with such a one.
  void use_border(Border border);
  const StepSolver& solver() const { return solver_; }

  struct Task {
    const Model& model;
    const Point& start;
    /// If that is the latest point().
    bool follows_own;
    /// If Q and A are those of the solve before.
    bool has_same_matrices;
    StepSolver::Means means;
  };
  void begin(const Task& task);
  /// In place of that, for other equations at an optimum of the model. They are to be in the terms
  /// below, so that one factor serves them and the steps.
  StepSolver& lend_solver(const Model& model, const Point& optimum, const StepSolver::Means& means);
  const Scaling& scaling() const { return scaling_; }
  const Model& scaled_model() const { return model_; }
  double unit() const { return unit_; }

  /// The residuals to aim at, beside the tolerance.
  static constexpr double accuracy_share = 0.1;
  /// If a settled point does not pass, follow() is given these in turn.
  static constexpr std::array size_multiples{100.0, 0.1};

  enum class Progress { goes_on, settled, diverged, failed };
  /// Solves on one guess, and makes the next. It is settled if that holds, with residuals within
  /// `accuracy` of their sizes, or down to rounding if that is cheap.
  Progress step(double accuracy);
  /// The solve ends without an answer, perhaps while the solver was making a factor.
  void abandon() { is_at_tableau_base_ = false; }
  /// From now on, no entry's size counts as more than that multiple of its own.
  void follow(const Sizes& sizes, double multiple);

  /// In the user's units, with x within its bounds, and every multiplier of the right sign.
  Point point(const Model& model) const;
  /// If the active rows hold to rounding.
  bool is_polished() const;
  /// If it has grown so much that rounding may swallow the data.
  bool has_diverged() const;
  /// An estimate of one more step, in a variable with curvature, beside |x| + sizes.
  double remaining_step(const Vector& sizes) const;
  /// The bounds that the first step showed to be on the wrong side, and those that were active.
  double first_wrong() const { return now_.first_wrong; }
  double first_active() const { return now_.first_active; }
  /// The fewest that a whole step has left there. It is infinite before the first.
  double least_wrong() const { return now_.least_wrong; }
  /// In the units of StepSolver::work().
  double work() const;

 private:
  void reload();
  void load(const Model& model, const Point& start, const StepSolver::Means& means);
  Progress take_whole_step(double target);
  Progress take_pivoting_step(double target);
  Progress pivot(double target);
  Progress extrapolate();
  Progress change_sides(double wrong);
  /// False if a solve cannot be made.
  bool advance(double aim);
  bool resume_pivoting();
  bool affords_columns(double wrong) const;
  double first_aim(double target) const;
  double threshold() const;

  Scaling scaling_;
  Model model_;
  bool has_matrices_ = true;
  bool has_same_matrices_ = false;
  StepSolver solver_;
  Guess guess_{model_};
  Pivoting pivoting_{guess_, solver_};
  /// The multipliers' size over the values'. The weights are multiples of it.
  double unit_ = 0;
  /// If the solver is still prepared for that.
  bool is_at_tableau_base_ = false;
  bool has_degenerate_base_ = false;
  /// Whole steps are expected to diverge from so many wrong bounds.
  double diverging_count_ = infinity;

  Point start_;
  KktVector first_sides_;
  /// What each solve begins afresh.
  struct Course {
    double start_size = 0;
    double allowed_work = 0;
    double pivot_work = 0;
    int steps = 0;
    bool is_prepared = false;
    bool is_pivoting = false;
    /// If the next such step is for all residuals.
    bool refines = true;
    /// If whole steps are ruled out, and if pivoting is.
    bool must_pivot = false;
    bool has_pivoted = false;
    double first_wrong = 0;
    double first_active = 0;
    double least_wrong = infinity;
    double least_error = infinity;
    int setbacks = 0;
    /// A smaller violation, or multiplier of the wrong sign, changes no side.
    double least_change = 0;
    /// What the latest solve multiplied the error by.
    double reduction = 0;
    /// The most times that a stalled step may be repeated.
    double reach = 0;
    /// Of the tableau's outputs, now and at best since the last pivot.
    double tableau_error = 0;
    double least_tableau_error = infinity;
  } now_;
};

}  // namespace reschur
