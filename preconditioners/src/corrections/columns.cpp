#include "corrections/low_rank.hpp"

#include <algorithm>
#include <cmath>

#include "selection/structure.hpp"

namespace reschur {

std::vector<Option> LowRank::options(const std::string& factorization,
                                     const std::string& update_rule, bool rescale) {
  std::vector<Option> result = SchurPreconditioner::options(factorization, "mumps");
  result.insert(
      result.end(),
      {Option::choice("correction", {"woodbury", "updown"},
                      "Solve around the seed's factor, or update and downdate a copy of it"),
       Option::flag("rescale", rescale, "Follow the inequalities' diagonal by scaling the seed"),
       Option::component("update_rule", update_rule, "Chooses the columns to correct"),
       Option::component("refresh", "cost", "Decides when to factor a new seed")});
  return result;
}

LowRank::LowRank(const Options& options)
    : SchurPreconditioner(options),
      selector_(options),
      policy_(options.create<RefreshPolicy>()),
      updown_(options.text("correction") == "updown"),
      rescales_(options.flag("rescale")) {
  if (updown_ && !factorization().abilities().updates) {
    options.reject("correction", "updown needs a factor that can be updated, which the " +
                                     options.describe(Factorization::kind) +
                                     " cannot; use woodbury, or the factorization \"cholmod\"");
  }
}

void LowRank::attach(const KktSystem& system, Change change) {
  SchurPreconditioner::attach(system, change);
  history_.iterations.clear();
}

Preparation LowRank::prepare() {
  const Stopwatch stopwatch;
  update_weights();
  Preparation preparation{.ok = false};
  const bool reuses = !history_.iterations.empty() && !policy_->needs_seed(history_);
  if (reuses) preparation = reuse_seed();
  if (!preparation.ok) {
    preparation = begin_life(factor_seed(), false);
    if (reuses) preparation.note = "the correction lost definiteness, so there is a new seed";
  }
  observe(0, system().communicator().max(stopwatch.seconds()));
  return preparation;
}

Preparation LowRank::begin_life(Preparation seed, bool follows_failure) {
  history_.follows_failure = follows_failure;
  scale_.reset();
  history_.iterations.assign(seed.ok ? 1 : 0, {});
  if (!seed.ok) return seed;
  selector_.set_seed(system(), weights(), dense_columns());
  const FactorCost work = cost();
  history_.factor_work = work.factor_work;
  history_.krylov_work = work.solve_work;
  // A column costs its share of a blocked solve, and is then read in some 30 Krylov iterations.
  history_.column_work =
      work.solve_work / 40 + 240.0 * system().a.rows().global_size() * work::byte;
  return seed;
}

Preparation LowRank::reuse_seed() {
  const auto changes = selector_.select(weights(), policy_->max_rank(history_), factorization());
  if (!correct(changes)) return {.ok = false};
  if (rescales_) rescale(changes);
  const auto rank = static_cast<Index>(changes.size());
  history_.iterations.push_back({rank});
  return {.action = rank > 0 ? Action::update : Action::reuse,
          .rank = rank,
          .factor_bytes = cost().bytes};
}

bool LowRank::correct(const std::vector<WeightChange>& changes) {
  if (!updown_) return correct_by_woodbury(changes);
  std::vector<Index> columns;
  std::vector<double> amounts;
  for (const auto [column, change] : changes) {
    columns.push_back(column);
    amounts.push_back(change);
  }
  return factorization().update(fetch_columns(system(), columns), amounts) && wrap_factor(true);
}

/// D² is the ratio of diag(S_upd) to the same diagonal with the current Θ² put in.
void LowRank::rescale(const std::vector<WeightChange>& changes) {
  const Layout& variables = system().a.columns();
  const Layout& rows = system().a.rows();
  KktVector used = selector_.seed_weights();
  for (const auto [column, change] : changes) {
    if (variables.owns(column)) used.x[column - variables.first()] += change;
    const Index row = column - variables.global_size();
    if (rows.owns(row)) used.y[row - rows.first()] += change;
  }
  const CompressedMatrix& a = system().a.local_rows();
  const auto column_weights = system().a.fetch(used.x);
  const auto slots = system().a.slots();
  Vector& scale = scale_.emplace(rows);
  for (Index i = 0; i < rows.size(); ++i) {
    double diagonal = 0;
    for (Index p = a.starts[i]; p < a.starts[i + 1]; ++p) {
      diagonal += a.values[p] * a.values[p] * column_weights[slots[p]];
    }
    const double squared = (diagonal + used.y[i]) / (diagonal + weights().y[i]);
    scale[i] = diagonal > 0 && squared > 0 ? std::sqrt(squared) : 1;
  }
}

void LowRank::solve_schur(Vector& v) {
  if (scale_) v.multiply(*scale_);
  SchurPreconditioner::solve_schur(v);
  if (scale_) v.multiply(*scale_);
}

std::optional<Preparation> LowRank::strengthen() {
  const Stopwatch stopwatch;
  std::optional<Preparation> preparation;
  if (seed_is_current()) {
    preparation = SchurPreconditioner::strengthen();
  } else {
    preparation = factor_seed();
    preparation->note = "a solve with the old seed was given up for a new one";
  }
  if (!preparation) return preparation;
  begin_life(*preparation, !seed_is_current());
  observe(0, system().communicator().max(stopwatch.seconds()));
  return preparation;
}

int LowRank::patience() const {
  return seed_is_current() ? Preconditioner::patience() : policy_->patience(history_);
}

void LowRank::observe(int iterations, double seconds) {
  if (history_.iterations.empty()) return;
  history_.iterations.back().krylov_iterations += iterations;
  history_.iterations.back().seconds += seconds;
}

}  // namespace reschur
