#pragma once

#include <memory>

#include "active_set/polish.hpp"
#include "iteration/newton.hpp"
#include "iteration/side_guess.hpp"
#include "iteration/step_lengths.hpp"
#include "start/warm_start.hpp"

namespace reschur {

/// Mehrotra's predictor-corrector method with Gondzio's centrality correctors, on a model that it
/// scales for itself. It takes steps, and makes no claims. All functions are collective.
class InteriorPoint {
 public:
  InteriorPoint(const Model& model, Scaling scaling, KktSolver& kkt, double tolerance);

  /// From Mehrotra's starting point, or from a given one in either way of WarmStart.
  void start_cold();
  void start_warm(const Point& point, bool smooths);
  /// WarmStart::change() of that point.
  double warm_change() const { return warm_start_->change(); }
  /// The first call after a start only finds a starting point. False if no regularisation makes
  /// the solves succeed.
  bool advance();

  /// From now on, resolves each entry to its own size. `error` is the worst that is left.
  void follow_sizes(Sizes sizes, double error);
  /// For steps that leave an error which the residuals do not show.
  void cut_regularization() { regularizer_.cut(); }
  /// The point of solve_on_active_set(). The iterate stays as it is.
  Polished polish(Sizes sizes, PolishEffort effort);
  /// To be called after each step, if at all.
  SideGuess::Counts guess_sides() { return guess_.follow(state_, direction_); }
  /// For another method that is to start from that guess, with the same KktSolver.
  Point lend_solver();
  /// The step from the iterate to μ = 0, under the latest step's matrix: about the error in the
  /// point, which small residuals can hide. Empty if the solve fails.
  std::optional<Point> newton_step();
  /// If there is such a matrix: there has been a step since the start, and since any polish.
  bool has_stepped() const { return has_matrix_; }

  /// These are in the units of the model as it was given.
  Point point() const { return scaling_.undo(state_.point); }
  /// The same, into a point of the model's size.
  void copy_point(Point& to) const { scaling_.undo(state_.point, to); }
  /// The latest direction, without z. It tends to a certificate when the iterates diverge.
  Point direction() const { return as_point(direction_); }
  const Scaling& scaling() const { return scaling_; }
  const Model& scaled_model() const { return state_.model; }
  const Measures& measures() const { return measures_; }
  double mu() const { return state_.mu / scaling_.cost; }
  /// The share of the objective that the products of slacks and multipliers make up.
  double complementarity() const {
    return mu() * state_.sides.global_size / (1 + std::abs(measures_.objective));
  }

  /// How far y, or x, has outgrown the data. Above 1 it may be near a Farkas certificate, or a ray.
  double dual_divergence() const;
  double primal_divergence() const;

  /// What the KKT solver did during the latest advance() or polish(), repeated attempts included.
  const KktReport& report() const { return report_; }

 private:
  Point as_point(const Direction& direction) const;
  bool take_step(Regularization weights);
  bool find_direction(bool whole_step, bool checks_each);
  template <class Solve>
  void correct_centrality(Aim& aim, const Solve& solve_into);
  Newton::Accuracy accuracy(double share, double mu) const;
  Newton::Accuracy corrector_accuracy(double target, double reduction) const;
  Step balance(Step step) const;
  void move(Step step);

  Scaling scaling_;
  State state_;
  KktSolver& kkt_;
  double tolerance_;
  Newton newton_;
  Direction direction_;
  std::optional<Direction> trial_;
  SideGuess guess_;
  bool has_many_flat_variables_;
  Measures measures_;
  KktReport report_;
  enum class Stage { cold, warm, started };
  Stage stage_ = Stage::cold;
  Regularizer regularizer_;
  std::unique_ptr<WarmStart> warm_start_;
  double entry_error_ = 0;
  bool is_smoothing_ = false;
  /// If the KKT solver still has that of the latest step.
  bool has_matrix_ = false;
  /// If the latest factor solved well enough by itself.
  bool trusts_factor_ = false;
};

}  // namespace reschur
