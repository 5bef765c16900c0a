#include "kept_factor/newton_method.hpp"

#include <cmath>
#include <utility>

#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// A unit that is off by less than this factor is kept, and the seed with it.
constexpr double unit_tolerance = 30;
/// Of the largest term. Long sums and their refinement may leave as much.
constexpr double rounding_error = 1e-12;
/// An error that solves cannot bring below this is in the guess, whose equations contradict each
/// other, or are too ill-conditioned for the proximal weights.
constexpr double most_stalled_error = 1e-11;
/// A solve that may be followed by changes reduces the residual by the first. One that gains less
/// than the second has stalled.
constexpr double first_reduction = 2e-2;
constexpr double least_gain = 0.3;
/// Under a rough seed each digit costs the same, and any of them may show that bounds are wrong.
constexpr double rough_reduction = 0.1;
/// A stalled step is repeated at most the first number of times, then its square, and so on.
constexpr double reach_growth = 10;
constexpr double farthest_reach = 1e6;
/// A bound changes sides for an error above the residual, within these limits. One below the second
/// may come from rounding, so the first rises tenfold whenever those changes make no progress.
constexpr double first_least_change = 1e-12;
constexpr double clear_change = 1e-8;
constexpr double plain_change = 1e-4;

/// Whole steps have diverged once so many have not lowered the number of wrong bounds, or once
/// that is the second times the least, and the third more.
constexpr int most_setbacks = 1;
constexpr double diverging_growth = 2;
constexpr double few_wrong = 3;
/// Where an iteration waits to go on, they are given up after this many in any case.
constexpr int most_lent_setbacks = 3;
/// A tableau comes to have this many entries for each bound that is wrong at first.
constexpr double entries_per_wrong = 1.5;
/// Its columns serve later solves too, if Q and A stay. So they may take more than one solve's
/// share.
constexpr double investment = 2;
/// After the first step, it takes in this share of those, and the least number. Most of the others
/// are wrong only because these are.
constexpr double batch_share = 0.15;
constexpr double least_batch = 6;

/// The tableau misses its outputs by less, unless its base is degenerate.
constexpr double degenerate_error = 1e-4;

/// In solves: the rest of a step, and the flops of a solve for each entry of the model.
constexpr double work_of_step = 1;
constexpr double flops_per_entry = 40;

}  // namespace

NewtonMethod::NewtonMethod(ScaledModel scaled)
    : scaling_(std::move(scaled.scaling)), model_(std::move(scaled.model)) {}

void NewtonMethod::rescale(ScaledModel scaled) {
  scaling_ = std::move(scaled.scaling);
  model_ = std::move(scaled.model);
  guess_.limit_sizes(std::nullopt);
  reload();
}

void NewtonMethod::reload() {
  guess_.reload();
  solver_.forget_matrices();
  pivoting_.forget();
  has_matrices_ = true;
}

void NewtonMethod::forget_kkt() {
  solver_.forget_kkt();
  is_at_tableau_base_ = false;
}

std::optional<Border::Base> NewtonMethod::base() const {
  if (!solver_.border() && !solver_.has_kept_factor()) return std::nullopt;
  Border::Base base =
      solver_.border() ? solver_.border()->base() : Border::make_base({scaling_, model_});
  base.unit = unit_;
  return base;
}

void NewtonMethod::use_border(Border border) {
  unit_ = border.base().unit;
  solver_.use_border(std::move(border));
}

void NewtonMethod::load(const Model& model, const Point& start, const StepSolver::Means& means) {
  if (has_matrices_) {
    scaling_.apply_to_vectors(model, model_);
  } else {
    model_ = scaling_.apply(model);
    reload();
  }
  // Under a factor, a second try costs less than looking at each entry.
  if (!solver_.is_rough()) guess_.limit_sizes(std::nullopt);
  solver_.begin(model_, means);
  start_ = scaling_.apply(start);
  guess_.set_point(start_);
  if (const double unit = guess_.find_unit();
      unit > unit_tolerance * unit_ || unit_ > unit_tolerance * unit) {
    unit_ = unit;
    pivoting_.forget();
  }
}

StepSolver& NewtonMethod::lend_solver(const Model& model, const Point& optimum,
                                      const StepSolver::Means& means) {
  load(model, optimum, means);
  is_at_tableau_base_ = false;
  return solver_;
}

void NewtonMethod::begin(const Task& task) {
  has_same_matrices_ = task.has_same_matrices;
  load(task.model, task.start, task.means);
  now_ = {.allowed_work = task.means.allowed_work,
          .is_pivoting = pivoting_.has_columns(),
          .first_active = guess_.guess_sides(unit_, task.follows_own),
          .least_change = first_least_change,
          .reach = reach_growth};
  first_sides_ = guess_.sides;
  if (!model_.communicator().is_distributed()) pivoting_.set_origin();
}

double NewtonMethod::work() const {
  return solver_.work() + work_of_step * now_.steps + now_.pivot_work;
}

double NewtonMethod::threshold() const {
  return std::max(now_.least_change, std::min(guess_.error(), plain_change));
}

/// A start that passes by itself may be the optimum of other data, and gets one solve at least.
double NewtonMethod::first_aim(double target) const {
  constexpr double least_first_aim = 1e-14;
  return std::max(now_.steps == 1 ? std::min(target, least_first_aim) : target,
                  (solver_.is_rough() ? rough_reduction : first_reduction) * guess_.error());
}

bool NewtonMethod::resume_pivoting() {
  const Index strays = pivoting_.find_strays();
  if (!pivoting_.has_room(strays) || !affords_columns(strays)) return false;
  if (!is_at_tableau_base_ && !guess_.rebase(pivoting_.base(), unit_, solver_)) return false;
  is_at_tableau_base_ = true;
  guess_.find_residual();
  return pivoting_.resume();
}

NewtonMethod::Progress NewtonMethod::step(double accuracy) {
  const double allowed = pivoting_.has_columns() && has_same_matrices_
                             ? investment * now_.allowed_work
                             : now_.allowed_work;
  if (work() > allowed) return Progress::diverged;
  if (++now_.steps == 1 && now_.is_pivoting) {
    now_.is_pivoting = resume_pivoting();
    now_.is_pivoting ? guess_.find_residual() : pivoting_.forget();
  }
  if (!now_.is_pivoting && !std::exchange(now_.is_prepared, true)) {
    is_at_tableau_base_ = false;
    if (!guess_.rebase(guess_.sides, unit_, solver_)) return Progress::failed;
    guess_.reset_inputs();
    guess_.find_residual();
    now_.tableau_error = 0;
  }
  if (now_.steps == 1) now_.start_size = guess_.value_size() * unit_ + guess_.force_size();
  const double target = solver_.is_rough() ? accuracy : std::min(accuracy, rounding_error);
  const Progress progress = now_.is_pivoting ? take_pivoting_step(target) : take_whole_step(target);
  return progress == Progress::failed && work() > allowed ? Progress::diverged : progress;
}

/// What a factor's rounding errors have spoilt, a Krylov method may mend.
bool NewtonMethod::advance(double aim) {
  const double before = guess_.error();
  for (bool is_again = false; guess_.error() > aim; is_again = true) {
    const bool was_direct = solver_.is_direct();
    if (!guess_.advance(solver_, aim / 2)) return false;
    now_.reduction = guess_.error() / before;
    if (guess_.error() <= aim || now_.reduction <= first_reduction || is_again || !was_direct)
      break;
    solver_.distrust();
    if (solver_.is_direct()) break;
  }
  return true;
}

NewtonMethod::Progress NewtonMethod::take_whole_step(double target) {
  for (double aim = first_aim(target);;
       aim = solver_.is_rough() ? std::max(target, rough_reduction * guess_.error()) : target) {
    if (!advance(aim)) return Progress::failed;
    if (const double wrong = guess_.count_wrong(threshold()); wrong > 0) return change_sides(wrong);
    if (guess_.error() > target && now_.reduction <= least_gain) continue;
    if (guess_.norm_error() > std::max(target, most_stalled_error)) return extrapolate();
    if (!now_.has_pivoted) diverging_count_ = std::max(diverging_count_, 2 * now_.first_wrong);
    return Progress::settled;
  }
}

/// The proximal weights hold the steps back: along a direction with next to no curvature, or one in
/// which the active bounds contradict each other. The steps to come would form a geometric series,
/// whose sum either removes the error or shows a bound that must change.
NewtonMethod::Progress NewtonMethod::extrapolate() {
  if (solver_.is_rough() || now_.reach > farthest_reach) return Progress::failed;
  guess_.repeat_step(now_.reduction < 1
                         ? std::min(now_.reach, now_.reduction / (1 - now_.reduction))
                         : now_.reach);
  now_.reach *= reach_growth;
  return Progress::goes_on;
}

bool NewtonMethod::affords_columns(double wrong) const {
  // A column that takes a whole Krylov solve pays only if later solves can use it.
  return !model_.communicator().is_distributed() && !solver_.is_rough() &&
         (!solver_.is_lent() || solver_.is_direct()) &&
         work() + entries_per_wrong * wrong * solver_.column_work() <
             (has_same_matrices_ ? investment : 1) * now_.allowed_work;
}

NewtonMethod::Progress NewtonMethod::change_sides(double wrong) {
  const bool is_first = now_.least_wrong == infinity;
  if (now_.steps == 1) now_.first_wrong = wrong;
  if (is_first && !now_.has_pivoted) {
    now_.must_pivot = now_.must_pivot || wrong >= diverging_count_;
    // The columns are kept, and cost less than the factors of a few whole steps.
    const bool is_cheaper = has_same_matrices_ && solver_.prefers_columns();
    if ((now_.must_pivot || is_cheaper) && affords_columns(wrong)) {
      pivoting_.begin(unit_);
      now_.is_pivoting = is_at_tableau_base_ = true;
      has_degenerate_base_ = false;
      return pivot(0);
    }
    if (now_.must_pivot) {
      // So that whole steps get another chance in time.
      diverging_count_ += diverging_count_ / 2 + 1;
      return Progress::diverged;
    }
  }
  const double margin = threshold();
  // A rough solve shows only the bounds that are wrong by more than its error.
  if (solver_.is_rough() && guess_.error() < now_.least_error) now_.least_wrong = infinity;
  now_.least_error = std::min(now_.least_error, guess_.error());
  now_.reach = reach_growth;
  if (wrong >= now_.least_wrong) {
    if (margin < clear_change) now_.least_change = std::min(10 * margin, clear_change);
    ++now_.setbacks;
  }
  const bool may_pivot = !now_.has_pivoted && affords_columns(now_.first_wrong);
  // With no other way left, they get every chance that the work allows.
  const bool diverges = wrong > diverging_growth * now_.least_wrong + few_wrong +
                                    (may_pivot ? 0 : now_.first_wrong / 2) ||
                        (may_pivot && now_.setbacks > most_setbacks) ||
                        (solver_.is_lent() && now_.setbacks > most_lent_setbacks);
  now_.least_wrong = std::min(now_.least_wrong, wrong);
  now_.is_prepared = false;
  if (!diverges) {
    guess_.sides = guess_.wanted_sides();
    return Progress::goes_on;
  }
  if (!now_.has_pivoted) diverging_count_ = now_.first_wrong / 2;
  if (!may_pivot) return Progress::diverged;
  guess_.set_point(start_);
  guess_.sides = first_sides_;
  now_.least_wrong = infinity;
  now_.must_pivot = true;
  return Progress::goes_on;
}

NewtonMethod::Progress NewtonMethod::take_pivoting_step(double target) {
  const bool is_solved =
      now_.refines ? advance(first_aim(target)) : guess_.advance(solver_, most_stalled_error);
  return is_solved ? pivot(target) : Progress::failed;
}

/// While sides change, the steps follow the inputs alone, and so stay those of one linear system.
/// Then they also refine the point. But in a degenerate base that moves the outputs, through the
/// proximal weights, and whole steps finish in place of them.
NewtonMethod::Progress NewtonMethod::pivot(double target) {
  const Index wrong = pivoting_.find_wrong(threshold());
  if (now_.steps == 1) now_.first_wrong = wrong;
  now_.tableau_error = pivoting_.measure_error();
  const double error = std::max(guess_.error(), now_.tableau_error);
  if (now_.refines && wrong == 0 && error <= target && guess_.count_wrong(threshold()) == 0)
    return Progress::settled;

  const bool is_first = !std::exchange(now_.has_pivoted, true);
  const auto count = static_cast<Index>(
      is_first ? wrong
               : std::min<double>(wrong, std::max(least_batch, batch_share * now_.first_wrong)));
  // The errors of the two take turns, so only every second step need gain.
  now_.setbacks = error < least_gain * now_.least_tableau_error ? 0 : now_.setbacks + 1;
  now_.least_tableau_error = std::min(now_.least_tableau_error, error);
  const bool is_consistent = now_.tableau_error <= degenerate_error;
  if (now_.refines && !is_first && !is_consistent) has_degenerate_base_ = true;
  const bool is_stuck =
      !is_first && wrong == 0 &&
      (now_.setbacks > 1 || (has_degenerate_base_ && (now_.refines || is_consistent)));
  const bool is_too_dear = !pivoting_.has_room(count) || (is_first && !affords_columns(wrong));
  if (is_stuck || is_too_dear) {
    if (is_too_dear) pivoting_.forget();
    now_.is_pivoting = now_.is_prepared = false;
    now_.has_pivoted = !is_first || now_.must_pivot;
    now_.least_wrong = infinity;
    now_.setbacks = 0;
    return Progress::goes_on;
  }
  if (!pivoting_.admit(count)) return Progress::failed;
  const double solve_flops =
      flops_per_entry * (model_.q.global_entries() + model_.a.global_entries() + model_.c.size() +
                         model_.rows().size());
  const double affordable = investment * now_.allowed_work * solve_flops;
  double flops = affordable;
  const int pivots = pivoting_.solve(threshold(), flops);
  now_.pivot_work += (affordable - flops) / solve_flops;
  if (pivots < 0) {
    pivoting_.forget();
    return Progress::failed;
  }
  if (pivots > 0) now_.least_tableau_error = infinity;
  now_.refines = !has_degenerate_base_ && pivots == 0 && is_consistent;
  if (now_.refines) guess_.find_residual();
  return Progress::goes_on;
}

void NewtonMethod::follow(const Sizes& sizes, double multiple) {
  Sizes scaled = scaling_.apply(sizes);
  for (const Block block : both_blocks) {
    (scaled.equations.*block).scale(multiple);
    (scaled.unknowns.*block).scale(multiple);
  }
  guess_.limit_sizes(std::move(scaled));
  guess_.find_residual();
}

bool NewtonMethod::is_polished() const {
  return std::max(guess_.row_error(), now_.tableau_error) <= rounding_error;
}

bool NewtonMethod::has_diverged() const {
  constexpr double most_growth = 1e3;
  return guess_.value_size() * unit_ + guess_.force_size() > most_growth * now_.start_size;
}

Point NewtonMethod::point(const Model& model) const {
  Point point(model);
  scaling_.undo(guess_.point(), point);
  for (const Block block : both_blocks) {
    Vector& multipliers = block == &KktVector::x ? point.z : point.y;
    for_indices(multipliers.size(),
                [side = (guess_.sides.*block).local(), lower = (model.lower.*block).local(),
                 upper = (model.upper.*block).local(), own = multipliers.local()](Index k) {
                  own[k] = (lower[k] == upper[k]) | (side[k] * own[k] > 0) ? own[k] : 0;
                });
  }
  for_indices(point.x.size(), [side = guess_.sides.x.local(), lower = model.lower.x.local(),
                               upper = model.upper.x.local(), x = point.x.local()](Index j) {
    const double low = lower[j], high = upper[j], value = x[j];
    x[j] = (side[j] > 0) | (value < low) ? low : (side[j] < 0) | (value > high) ? high : value;
  });
  return point;
}

/// The latest step's, times the root of what it did to the residual. The other half of those digits
/// is left for the conditioning.
double NewtonMethod::remaining_step(const Vector& sizes) const {
  const double length = largest_over(
      sizes.size(), [curvature = guess_.curvature().local(), side = guess_.sides.x.local(),
                     step = guess_.step().x.local(), x = guess_.point().x.local(),
                     factors = scaling_.factors.x.local(), size = sizes.local()](Index j) {
        const double share =
            std::abs(step[j]) * factors[j] / (std::abs(x[j]) * factors[j] + size[j]);
        return (curvature[j] > 0) & (side[j] == 0) ? share : 0;
      });
  return model_.communicator().max(length) * std::sqrt(std::min(now_.reduction, 1.0));
}

}  // namespace reschur
