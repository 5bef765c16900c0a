// Runs a Composition.

#include <algorithm>
#include <optional>
#include <utility>

#include "corrections/jumps.hpp"
#include "reschur/core/bands.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "seeds/seed_factor.hpp"
#include "seeds/woodbury.hpp"
#include "strategies/strategies.hpp"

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

void require_sound(const WeightedSum& matrix, bool is_definite) {
  if (matrix.signs.empty() != is_definite && matrix.layout().global_size() > 0) {
    throw Error("the reduction's matrix must have signs if, and only if, it is not definite");
  }
  if (matrix.pairs.empty()) return;
  std::vector<signed char> unpaired = matrix.signs;
  const auto takes = [&](Index row, int sign) {
    return row >= 0 && row < std::ssize(unpaired) && std::exchange(unpaired[row], 0) == sign;
  };
  for (const auto [positive, negative] : matrix.pairs) {
    if (!takes(positive, 1) || !takes(negative, -1))
      throw Error("each of the reduction's pairs must have a row of either sign to itself");
  }
}

/// Blames the key that chooses a part, if there is one.
[[noreturn]] void refuse_part(const Options& options, const std::string& part,
                              const std::string& cause) {
  for (const std::string& key : {part + ".type", part}) {
    if (options.resolved().find(options.path(key)) != nullptr) options.reject(key, cause);
  }
  throw Error(cause);
}

class Composed : public Strategy, private DefiniteSystem {
 public:
  /// Throws Error if the parts do not work together. But the candidates of `auto` share one back
  /// end, so for a candidate that cannot use it that is no error: it does not apply.
  Composed(const Options& options, Composition parts, bool is_candidate)
      : parts_(std::move(parts)), is_candidate_(is_candidate), seed_(options, parts_.make_seed) {
    if (!parts_.reduction || parts_.estimate == nullptr)
      throw Error("a composition needs a reduction and an estimate");
    corrects_jumps_ = !parts_.correction;
    if (!parts_.correction) parts_.correction = make_no_correction();
    traits_ = parts_.reduction->traits();
    const Correction::Needs needs = parts_.correction->needs();
    if (!suits_backend() && !is_candidate) {
      refuse_part(options, "factorization",
                  "this back end is for definite matrices, and the KKT matrix is indefinite");
    }
    if (!traits_.definite && needs.definite) {
      refuse_part(options, "correction",
                  "this correction is for definite matrices, and the KKT matrix is indefinite");
    }
    if (needs.updates && !seed_.abilities().updates && !is_stand_in(options, Factorization::kind)) {
      refuse_part(options, "correction",
                  "updown needs a factor that can be updated, which the " +
                      options.describe(Factorization::kind) +
                      " cannot; use woodbury, or the factorization \"cholmod\"");
    }
  }

  void attach(const KktSystem& system, Change change) override {
    system_ = &system;
    formed_ = Formed::stale;
    own_analysis_.attach(system, change);
    history_.iterations.clear();
    bounds_.reset();
    // Only a complete factor's cost does not depend on the values.
    if (change == Change::pattern || !has_complete_seed()) known_cost_.reset();
    if (change == Change::pattern) release();
  }

  void follow_values(const KktSystem& system) override {
    formed_ = Formed::stale;
    own_analysis_.attach(system, Change::values);
  }

  Preparation prepare() override {
    const Stopwatch stopwatch;
    form();
    parts_.reduction->weigh(*matrix_);
    Preparation preparation{.ok = false};
    if (!history_.iterations.empty() && parts_.refresh) {
      history_.jumps = jumps_.find(*matrix_, seed_.dense_terms());
      if (!parts_.refresh->needs_seed(history_)) preparation = reuse_seed();
    }
    if (!preparation.ok) {
      std::string note = std::move(preparation.note);
      preparation = new_seed(false);
      preparation.note = std::move(note);
    }
    count_seconds(stopwatch.seconds());
    return preparation;
  }

  std::optional<Preparation> strengthen() override {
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

  void apply(const KktVector& residual, KktVector& result) override {
    RESCHUR_CHECK(!history_.iterations.empty());
    parts_.reduction->reduce(residual, reduced_);
    parts_.correction->solve(reduced_);
    parts_.reduction->expand(residual, reduced_, result);
  }

  /// Only a bare factor is known to solve for a block.
  void apply_to_several(std::span<const KktVector> residuals,
                        std::span<KktVector> results) override {
    if (results.size() == 1 || traits_.definite || !corrects_jumps_ || !parts_.refresh ||
        history_.iterations.back().rank > 0)
      return Strategy::apply_to_several(residuals, results);
    const std::size_t size = reduced_.size();
    block_.resize(size * results.size());
    for (std::size_t k = 0; k < results.size(); ++k) {
      parts_.reduction->reduce(residuals[k], reduced_);
      std::ranges::copy(reduced_.local(), block_.data() + k * size);
    }
    seed_.solve_factor(block_, static_cast<Index>(results.size()));
    for (std::size_t k = 0; k < results.size(); ++k) {
      std::copy_n(block_.data() + k * size, size, reduced_.local().begin());
      parts_.reduction->expand(residuals[k], reduced_, results[k]);
    }
  }

  int patience() const override {
    if (history_.iterations.size() > 1) return parts_.refresh->patience(history_);
    return traits_.exact && has_complete_seed() ? refinement_patience : Preconditioner::patience();
  }

  void observe(int iterations, double seconds) override {
    if (history_.iterations.empty()) return;
    history_.iterations.back().krylov_iterations += iterations;
    history_.iterations.back().seconds += seconds;
    if (history_.iterations.size() == 1) {
      fresh_iterations_ = std::max(fresh_iterations_, iterations);
    } else if (history_.jumps) {
      const double columns =
          Woodbury::expected_cost(history_.iterations.back().rank, matrix_->layout(), 0).solve_work;
      history_.extra_work +=
          iterations * columns + std::max(0, iterations - fresh_iterations_) * history_.krylov_work;
    }
    parts_.correction->end_solve();
  }

  Estimate estimate() override {
    if (!suits_backend()) return {.applies = false};
    Estimate estimate = forecast();
    estimate.keeps_factor = parts_.refresh && has_complete_seed();
    if (known_cost_ && estimate.applies) {
      estimate.setup_work = known_cost_->factor_work;
      estimate.iteration_work = known_cost_->solve_work;
      estimate.bytes = known_cost_->bytes;
      if (estimate.basis != Estimate::Basis::lower_bound)
        estimate.basis = Estimate::Basis::analysis;
    }
    return estimate;
  }

  void refine() override {
    if (forecast().basis == Estimate::Basis::lower_bound) {
      forecast_ = parts_.estimate({*analysis_, true, has_complete_seed()});
      return;
    }
    form();
    seed_.analyse(1);
    known_cost_ = cost();
  }

  void release() override {
    seed_.release();
    matrix_.reset();
    formed_ = Formed::stale;
    history_.iterations.clear();
  }

  void restart() override {
    formed_ = std::max(formed_, Formed::maybe_stale);
    own_analysis_.restart();
  }

  DefiniteSystem* definite_system() override {
    // Under a new complete factor only rounding is left, and some of that is the elimination's.
    const bool is_rough = !has_complete_seed() || history_.iterations.size() > 1;
    return is_rough && leaves_definite_system() ? this : nullptr;
  }

  /// What the reduction has eliminated has the signs that it should, so M has all that are wrong.
  std::optional<Inertia> inertia() override {
    if (history_.iterations.size() != 1 ||
        !(traits_.definite ? leaves_definite_system() : traits_.exact))
      return std::nullopt;
    const std::optional<Index> negative = seed_.negative_eigenvalues();
    // A definite M has only a penalty for an equality, so its own may be more than K's.
    if (!negative || (traits_.definite && *negative > 0)) return std::nullopt;
    const Index wrong = *negative - static_cast<Index>(std::ranges::count(matrix_->signs, -1));
    return Inertia{system_->a.columns().global_size() - wrong,
                   system_->a.rows().global_size() + wrong};
  }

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

  bool has_complete_seed() const { return seed_.abilities().complete; }
  bool leaves_definite_system() const {
    return !has_negative_diagonal_ && parts_.reduction->is_schur_complement();
  }
  bool suits_backend() const { return traits_.definite || seed_.abilities().quasi_definite; }

  const Estimate& forecast() {
    const BoundKinds& bounds = analysis_->bounds();
    if (bounds_ != bounds) forecast_ = parts_.estimate({*analysis_, false, has_complete_seed()});
    bounds_ = bounds;
    return *forecast_;
  }

  void form() {
    if (formed_ == Formed::maybe_stale && parts_.reduction->still_suits())
      formed_ = Formed::current;
    if (formed_ == Formed::current) return;
    if (parts_.adapt != nullptr) {
      release();
      parts_.adapt(*analysis_, parts_);
      traits_ = parts_.reduction->traits();
      seed_.use(parts_.make_seed);
    }
    WeightedSum matrix = parts_.reduction->form(*system_);
    require_sound(matrix, traits_.definite);
    has_negative_diagonal_ = has_negative_diagonal(*system_);
    const bool keeps_analysis =
        !system_->communicator().any(!matrix_ || !have_same_patterns(matrix, *matrix_));
    matrix_ = std::move(matrix);
    if (!has_complete_seed() || !(traits_.exact || system_->q.is_diagonal())) {
      // There will be hundreds of products.
      for (const SparseMatrix& part :
           {matrix_->terms, matrix_->terms_transposed, matrix_->fixed.value_or(system_->q)})
        detail::BandAccess::prepare(part);
    }
    if (keeps_analysis) {
      seed_.reload();
      jumps_.note_new_values();
    } else {
      history_.iterations.clear();
      reduced_ = Vector(matrix_->layout());
      seed_.attach(*matrix_, traits_.definite ? parts_.max_dense_terms : 0);
    }
    formed_ = Formed::current;
  }

  /// The work is that of making a seed, and of one Krylov iteration with it.
  FactorCost cost() {
    FactorCost cost = seed_.cost();
    if (!has_complete_seed() && parts_.reduction->is_schur_complement()) {
      const double fixed = !matrix_->fixed ? 0
                           : system_->q.dense() != nullptr
                               ? hessian_entries(*system_)
                               : detail::BandAccess::product_entries(*matrix_->fixed);
      const double terms = detail::BandAccess::product_entries(matrix_->terms) +
                           detail::BandAccess::product_entries(matrix_->terms_transposed) +
                           2.0 * matrix_->terms.rows().global_size();
      cost.solve_work +=
          reduced_iteration_work(*system_, fixed + terms, matrix_->layout().global_size());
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

  Preparation new_seed(bool follows_failure) {
    history_.iterations.clear();
    Preparation preparation =
        seed_.factor(parts_.correction->withhold(*matrix_, seed_, seed_.affordable_rank()));
    if (is_candidate_ && preparation.action == Action::factor)
      preparation.strategy = parts_.name_when_fresh;
    if (!preparation.ok) return preparation;
    const FactorCost work = *(known_cost_ = cost());
    history_.iterations.emplace_back();
    history_.follows_failure = follows_failure;
    history_.jumps.reset();
    history_.extra_work = 0;
    fresh_iterations_ = 1;
    if (parts_.refresh) {
      history_.iterations.reserve(longest_life);
      jumps_.set_seed(*matrix_);
    }
    history_.is_rough = !has_complete_seed();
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

  Preparation reuse_seed() {
    const std::optional<SeedHistory::Jumps>& jumps = history_.jumps;
    std::optional<Index> rank;
    const bool fits = fits_in_memory(system_->communicator(), [&] {
      if (!jumps || !corrects_jumps_) {
        rank = parts_.correction->update(parts_.refresh->max_rank(history_));
      } else if (seed_.reweigh(jumps_.changes(), SeedSolver::Method::woodbury)) {
        rank = jumps->count;
      }
      if (rank && !seed_.follow_dense_terms()) rank.reset();
    });
    if (!fits)
      return {.ok = false, .note = "the correction does not fit in memory, so there is a new seed"};
    if (!rank)
      return {.ok = false, .note = "the correction lost definiteness, so there is a new seed"};
    // A seed that is wrong by many digits in some weight is of no use.
    if (jumps && !jumps->is_stale && *rank < jumps->count) return {.ok = false};
    jumps_.keep(*matrix_);
    history_.iterations.push_back({*rank});
    return {.action = *rank > 0 ? Action::update : Action::reuse,
            .rank = *rank,
            .factor_bytes = seed_.bytes(),
            .is_up_to_date = jumps && !jumps->is_stale && has_complete_seed()};
  }

  void count_seconds(double seconds) {
    const double slowest = system_->communicator().max(seconds);
    if (!history_.iterations.empty()) history_.iterations.back().seconds += slowest;
  }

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
  std::vector<double> block_;
  SeedHistory history_;
  JumpFinder jumps_;
  bool corrects_jumps_ = false;
  bool has_negative_diagonal_ = false;
  /// The most that one solve took while the seed was new.
  int fresh_iterations_ = 1;
  /// What is known of the cost. These outlast release().
  std::optional<Estimate> forecast_;
  std::optional<FactorCost> known_cost_;
  /// Those that the forecast is for. A new run may have others.
  std::optional<BoundKinds> bounds_;
  KktAnalysis own_analysis_;
  KktAnalysis* analysis_ = &own_analysis_;
};

}  // namespace

void add_composition(Registry& registry, const std::string& name, const std::string& description,
                     const std::vector<Option>& options, Composition (*compose)(const Options&)) {
  for (const bool is_candidate : {false, true}) {
    registry.add({std::string(is_candidate ? Strategy::kind : Preconditioner::kind), name,
                  description, options, [compose, is_candidate](const Options& given) {
                    return std::make_unique<Composed>(given, compose(given), is_candidate);
                  }});
  }
}

std::unique_ptr<Strategy> make_composed(const Options& options, Composition parts) {
  return std::make_unique<Composed>(options, std::move(parts), false);
}

}  // namespace reschur
