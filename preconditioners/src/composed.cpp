#include "composed.hpp"

#include <algorithm>
#include <utility>

#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/problem.hpp"

namespace reschur {
namespace {

/// A factor of K that needs more refinement than this is too inaccurate to be worth refining.
constexpr int refinement_patience = 20;
/// A column of a correction costs this share of a solve, when many are solved for together. It is
/// then read twice in each of some 15 Krylov iterations.
constexpr double blocked_solve_share = 1.0 / 40;
constexpr double column_reads = 30;

/// In Krylov iterations. An ordering costs a few hundred, which is this many in each iteration of a
/// run. A rival that costs less than that is therefore not worth analysing against.
constexpr double analysis_share = 20;
/// A lower bound counts on this share of the usual Krylov iterations.
constexpr double fewest_share = 2.0 / 3;
/// What an incomplete seed typically adds to the Krylov iterations of one interior point iteration.
constexpr double incomplete_iterations = 100;
/// An incomplete seed is promising only with this share of inequalities, and with curvature.
/// Without it, the rows that become active are as hard as equalities.
constexpr double promising_inequality_share = 0.9;
/// The factor of K is the safer one, so another must be clearly cheaper. Free variables without
/// curvature swamp all other columns in S, so with those it must be cheaper by far.
constexpr double reduced_risk = 1.5;
constexpr double flat_risk = 10;

bool have_same_patterns(const WeightedSum& one, const WeightedSum& other) {
  return one.layout().size() == other.layout().size() && one.signs == other.signs &&
         same_pattern(one.terms, other.terms) && one.fixed.has_value() == other.fixed.has_value() &&
         (!one.fixed || same_pattern(*one.fixed, *other.fixed));
}

}  // namespace

Composed::Composed(const Options& options, Parts parts)
    : options_(options),
      parts_(std::move(parts)),
      traits_(parts_.reduction->traits()),
      seed_(options) {}

std::optional<Composed::Conflict> Composed::find_conflict() const {
  const Correction::Needs needs = parts_.correction->needs();
  if (!traits_.definite && !seed_.abilities().quasi_definite) {
    return {{"factorization",
             "this back end is for definite matrices, and the KKT matrix is indefinite"}};
  }
  if (!traits_.definite && needs.definite) {
    return {{"correction",
             "this correction is for definite matrices, and the KKT matrix is indefinite"}};
  }
  if (needs.updates && !seed_.abilities().updates) {
    return {{"correction", "updown needs a factor that can be updated, which the " +
                               options_.describe(Factorization::kind) +
                               " cannot; use woodbury, or the factorization \"cholmod\""}};
  }
  return std::nullopt;
}

void Composed::attach(const KktSystem& system, Change change) {
  system_ = &system;
  formed_ = Formed::stale;
  structure_.reset();
  history_.iterations.clear();
  krylov_iterations_ = traits_.exact ? direct_iterations : schur_iterations(system);
  if (change == Change::values) return;
  release();
  guessed_work_.reset();
  known_cost_.reset();
}

void Composed::restart() {
  formed_ = std::max(formed_, Formed::maybe_stale);
  structure_.reset();
}

void Composed::release() {
  seed_.release();
  matrix_.reset();
  formed_ = Formed::stale;
  history_.iterations.clear();
}

void Composed::form() {
  if (formed_ == Formed::maybe_stale && parts_.reduction->still_suits()) formed_ = Formed::current;
  if (formed_ == Formed::current) return;
  WeightedSum matrix = parts_.reduction->form(*system_);
  if (matrix.signs.empty() != traits_.definite && matrix.layout().global_size() > 0) {
    throw Error("the reduction's matrix must have signs if, and only if, it is not definite");
  }
  const bool keeps_analysis =
      !system_->communicator().any(!matrix_ || !have_same_patterns(matrix, *matrix_));
  matrix_ = std::move(matrix);
  history_.iterations.clear();
  if (keeps_analysis) {
    seed_.reload();
  } else {
    reduced_ = Vector(matrix_->layout());
    seed_.attach(*matrix_, traits_.definite ? parts_.max_dense_terms : 0);
  }
  formed_ = Formed::current;
}

/// The work is that of making a seed, and of one Krylov iteration with it.
FactorCost Composed::cost() const {
  FactorCost cost = seed_.cost();
  cost.solve_work += matrix_->terms.rows().global_size() > 0 ? schur_iteration_work(*system_)
                                                             : krylov_iteration_work(*system_);
  return cost;
}

Preparation Composed::prepare() {
  const Stopwatch stopwatch;
  form();
  parts_.reduction->weigh(*matrix_);
  Preparation preparation{.ok = false};
  if (!history_.iterations.empty() && !parts_.refresh->needs_seed(history_)) {
    preparation = reuse_seed();
  }
  if (!preparation.ok) {
    std::string note = std::move(preparation.note);
    preparation = new_seed(false);
    preparation.note = std::move(note);
  }
  count_seconds(stopwatch.seconds());
  return preparation;
}

Preparation Composed::new_seed(bool follows_failure) {
  history_.iterations.clear();
  Preparation preparation = seed_.factor();
  preparation.strategy = preparation.action == Action::factor ? parts_.name_when_fresh : "";
  if (!preparation.ok) return preparation;
  const FactorCost work = *(known_cost_ = cost());
  history_.iterations.emplace_back();
  history_.follows_failure = follows_failure;
  history_.factor_work = work.factor_work;
  history_.krylov_work = work.solve_work;
  history_.column_work =
      blocked_solve_share * work.solve_work +
      column_reads * sizeof(double) * matrix_->layout().global_size() * work::byte;
  parts_.correction->begin(*matrix_, seed_);
  preparation.setup_share =
      work.factor_work / (work.factor_work + krylov_iterations_ * work.solve_work);
  preparation.factor_bytes = seed_.bytes();
  return preparation;
}

Preparation Composed::reuse_seed() {
  std::optional<Index> rank;
  try {
    rank = parts_.correction->update(parts_.refresh->max_rank(history_));
    if (!rank || !seed_.follow_dense_terms()) {
      return {.ok = false, .note = "the correction lost definiteness, so there is a new seed"};
    }
  } catch (const std::bad_alloc&) {
    return {.ok = false, .note = "the correction does not fit in memory, so there is a new seed"};
  }
  history_.iterations.push_back({*rank});
  return {.action = *rank > 0 ? Action::update : Action::reuse,
          .rank = *rank,
          .factor_bytes = seed_.bytes()};
}

std::optional<Preparation> Composed::strengthen() {
  const Stopwatch stopwatch;
  const bool is_old = history_.iterations.size() > 1;
  const std::optional<std::string> note =
      is_old ? "a solve with the old seed was given up for a new one" : seed_.sharpen();
  if (!note) return std::nullopt;
  Preparation preparation = new_seed(is_old);
  preparation.note = *note;
  count_seconds(stopwatch.seconds());
  return preparation;
}

void Composed::apply(const KktVector& residual, KktVector& result) {
  RESCHUR_CHECK(!history_.iterations.empty());
  parts_.reduction->reduce(residual, reduced_);
  parts_.correction->solve(reduced_);
  parts_.reduction->expand(residual, reduced_, result);
}

int Composed::patience() const {
  if (history_.iterations.size() > 1) return parts_.refresh->patience(history_);
  return traits_.exact && has_complete_seed() ? refinement_patience : Preconditioner::patience();
}

void Composed::observe(int iterations, double seconds) {
  if (history_.iterations.empty()) return;
  history_.iterations.back().krylov_iterations += iterations;
  history_.iterations.back().seconds += seconds;
  parts_.correction->end_solve();
}

void Composed::count_seconds(double seconds) {
  const double slowest = system_->communicator().max(seconds);
  if (!history_.iterations.empty()) history_.iterations.back().seconds += slowest;
}

Estimate Composed::estimate() {
  if (find_conflict()) return {.applies = false};
  if (!structure_) structure_.emplace(*system_);
  Estimate estimate{
      .iteration_work = schur_iteration_work(*system_),
      .iterations = krylov_iterations_,
      .strength = traits_.exact ? Estimate::Strength::exact : Estimate::Strength::constraint};
  if (!traits_.exact) estimate.risk = structure_->flat_variables > 0 ? flat_risk : reduced_risk;
  if (known_cost_) {
    estimate.setup_work = known_cost_->factor_work;
    estimate.iteration_work = known_cost_->solve_work;
    estimate.bytes = known_cost_->bytes;
  } else if (has_complete_seed()) {
    estimate.basis = guessed_work_ ? Estimate::Basis::guess : Estimate::Basis::lower_bound;
    estimate.setup_work =
        std::max(guessed_work_.value_or(0), analysis_share * estimate.iteration_work);
    if (!guessed_work_) estimate.iterations *= fewest_share;
  }
  if (!has_complete_seed()) {
    const bool is_promising = structure_->inequality_share > promising_inequality_share &&
                              structure_->flat_variables == 0 && system_->q.global_entries() > 0;
    estimate.strength = Estimate::Strength::approximate;
    estimate.iterations += incomplete_iterations;
    if (!is_promising) estimate.iterations = infinity;
  }
  return estimate;
}

void Composed::refine() {
  if (!guessed_work_) {
    // A diagonal Q adds nothing to the fill.
    const bool with_hessian = traits_.exact && schur_iterations(*system_) > direct_iterations;
    guessed_work_ = guess_factor_work(*system_, with_hessian);
    return;
  }
  form();
  seed_.analyse(1);
  known_cost_ = cost();
}

}  // namespace reschur
