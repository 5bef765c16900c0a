#include "composed.hpp"

#include <algorithm>
#include <utility>

#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur {
namespace {

/// A column of a correction costs this share of a solve, when many are solved for together. It is
/// then read twice in each of some 15 Krylov iterations.
constexpr double blocked_solve_share = 1.0 / 8;
constexpr double column_reads = 30;
/// Beside this many Krylov iterations, a rough seed's set-up is a small part.
constexpr double many_iterations = 100;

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
      seed_(options, parts_.make_seed) {
  if (parts_.outlook == nullptr)
    parts_.outlook = traits_.exact ? outlooks::direct : outlooks::schur;
}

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
  findings_->attach(system, change == Change::pattern);
  history_.iterations.clear();
  if (change == Change::values) return;
  release();
  structure_.reset();
  known_cost_.reset();
}

void Composed::restart() {
  formed_ = std::max(formed_, Formed::maybe_stale);
  findings_->restart();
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
  if (parts_.adapt != nullptr) {
    release();
    parts_.adapt(*findings_, parts_);
    traits_ = parts_.reduction->traits();
    seed_.use(parts_.make_seed);
  }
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
    const auto* source = dynamic_cast<const PairSource*>(parts_.reduction.get());
    seed_.attach(*matrix_, traits_.definite ? parts_.max_dense_terms : 0,
                 source != nullptr ? source->pairs() : std::vector<PivotPair>());
  }
  formed_ = Formed::current;
}

const Estimate& Composed::forecast() {
  const Structure& structure = findings_->structure();
  if (structure_ != structure) forecast_ = parts_.outlook(*findings_, false);
  structure_ = structure;
  return *forecast_;
}

/// The work is that of making a seed, and of one Krylov iteration with it.
FactorCost Composed::cost() {
  FactorCost cost = seed_.cost();
  if (!has_complete_seed() && parts_.reduction->is_schur_complement()) {
    const double fixed = matrix_->fixed ? hessian_entries(*system_) : 0;
    const double terms = matrix_->terms.global_entries() + matrix_->terms.rows().global_size();
    cost.solve_work +=
        reduced_iteration_work(*system_, fixed + 2 * terms, matrix_->layout().global_size());
  } else if (matrix_->terms.rows().global_size() == 0) {
    cost.solve_work += krylov_iteration_work(*system_);
  } else {
    // A Hessian's low-rank factor makes the terms longer than A's columns.
    const double added = matrix_->terms.global_entries() - system_->a.global_entries();
    cost.solve_work += schur_iteration_work(*system_) +
                       (added > 0 ? reduced_iteration_work(*system_, 2 * added, 0) : 0);
  }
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
  Preparation preparation =
      seed_.factor(parts_.correction->withhold(*matrix_, seed_, seed_.affordable_rank()));
  preparation.strategy = preparation.action == Action::factor ? parts_.name_when_fresh : "";
  if (!preparation.ok) return preparation;
  const FactorCost work = *(known_cost_ = cost());
  history_.iterations.emplace_back();
  history_.follows_failure = follows_failure;
  history_.factor_work = work.factor_work;
  history_.krylov_work = work.solve_work;
  history_.column_work = blocked_solve_share * work.solve_work +
                         column_reads * sizeof(double) * matrix_->layout().global_size() *
                             work::byte / system_->communicator().size();
  parts_.correction->begin(*matrix_, seed_);
  // A strategy that was named may have no forecast to speak of.
  const double iterations = std::clamp(forecast().iterations, direct_iterations, many_iterations);
  preparation.setup_share = work.factor_work / (work.factor_work + iterations * work.solve_work);
  preparation.factor_bytes = seed_.bytes();
  return preparation;
}

Preparation Composed::reuse_seed() {
  std::optional<Index> rank;
  const bool fits = fits_in_memory(system_->communicator(), [&] {
    rank = parts_.correction->update(parts_.refresh->max_rank(history_));
    if (rank && !seed_.follow_dense_terms()) rank.reset();
  });
  if (!fits)
    return {.ok = false, .note = "the correction does not fit in memory, so there is a new seed"};
  if (!rank)
    return {.ok = false, .note = "the correction lost definiteness, so there is a new seed"};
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
  Estimate estimate = forecast();
  // The outlook of a configured back end is that of a complete one.
  if (parts_.make_seed == make_factorization && !has_complete_seed() &&
      estimate.strength > Estimate::Strength::approximate)
    estimate =
        traits_.exact ? Estimate{.applies = false} : outlooks::incomplete_schur(*findings_, true);
  if (known_cost_ && estimate.applies) {
    estimate.setup_work = known_cost_->factor_work;
    estimate.iteration_work = known_cost_->solve_work;
    estimate.bytes = known_cost_->bytes;
    if (estimate.basis != Estimate::Basis::lower_bound) estimate.basis = Estimate::Basis::analysis;
  }
  return estimate;
}

void Composed::refine() {
  if (forecast().basis == Estimate::Basis::lower_bound) {
    forecast_ = parts_.outlook(*findings_, true);
    return;
  }
  form();
  seed_.analyse(1);
  known_cost_ = cost();
}

DefiniteSystem* Composed::definite_system() {
  // Under a new complete factor only rounding is left, and some of that is the elimination's.
  const bool is_rough = !has_complete_seed() || history_.iterations.size() > 1;
  return is_rough && parts_.reduction->is_schur_complement() ? this : nullptr;
}

}  // namespace reschur
