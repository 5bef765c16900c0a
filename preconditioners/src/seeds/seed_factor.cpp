#include "seeds/seed_factor.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reschur/core/check.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/factorization/builtin.hpp"
#include "reschur/preconditioners/cost_model.hpp"
#include "seeds/block_seed.hpp"
#include "seeds/sparse_woodbury.hpp"
#include "seeds/woodbury.hpp"

namespace reschur {
namespace {

/// A value and its index.
constexpr double bytes_per_entry = 12;
/// The assembled matrix has no more entries than products, and rarely under a quarter as many
/// unless it is full.
constexpr double products_per_entry = 4;
/// Of a product's work, what a correction's dense part may add to each solve.
constexpr double affordable_share = 0.33;
/// So few terms cost next to nothing, and are enough for a model's few free variables or
/// equalities.
constexpr double least_affordable_rank = 10;
/// A triangle of this many entries fits in a cache, and costs a rank less than its messages do.
constexpr double light_triangle = 5e5;

/// Dense terms go back into the factor only if the matrix then has at most this many bytes.
constexpr double largest_filled_matrix = 1e9;

/// Rounding can cost a matrix its definiteness. A relative shift restores it, and leaves K as it
/// is. It grows fast, as each try is a factorisation, and decays slowly, as later matrices are no
/// better conditioned. Beyond the last, the factor would no longer be a good preconditioner.
constexpr double shift_growth = 30;
constexpr double shift_decay = 3;
constexpr double last_shift = 1e-4;

}  // namespace

SeedFactor::SeedFactor(const Options& options, Maker make) : options_(options), make_(make) {
  make_backend();
}

void SeedFactor::make_backend() {
  factorization_ = make_ != nullptr ? on_any_ranks(make_(options_)) : make_factorization(options_);
  unassembled_ = dynamic_cast<Seed*>(factorization_.get());
  is_in_blocks_ = false;
}

void SeedFactor::use(Maker make) {
  if (std::exchange(make_, make) == make) return;
  release();
  make_backend();
}

void SeedFactor::attach(WeightedSum& matrix, Index max_dense_terms) {
  release();
  matrix_ = &matrix;
  if (abilities().blocks && suits_blocks(matrix)) {
    auto blocks = make_block_seed(options_, make_, max_dense_terms);
    unassembled_ = blocks.get();
    factorization_ = std::move(blocks);
    is_in_blocks_ = true;
  }
  if (unassembled_ != nullptr) return;
  dense_terms_ = find_dense_terms(matrix.terms, max_dense_terms);
  assembly_work_ = assembly_work(matrix.terms, dense_terms_);
}

void SeedFactor::reload() {
  shift_ = 0;
  has_new_values_ = true;
  if (corrector_) corrector_->forget();
}

void SeedFactor::release() {
  const bool was_used = assembly_ || corrector_ || is_in_blocks_;
  corrector_.reset();
  withheld_.clear();
  assembly_.reset();
  if (was_used) make_backend();
  analysed_for_ = 0;
  shift_ = 0;
}

void SeedFactor::analyse(int uses) {
  RESCHUR_CHECK(matrix_ != nullptr);
  if (unassembled_ != nullptr) return;
  if (!assembly_) {
    const double size = matrix_->layout().global_size();
    const double entries =
        std::min(assembly_work_ / work::sparse_entry / products_per_entry, size * size / 2);
    if (matrix_->layout().communicator().any(bytes_per_entry * entries >
                                             options_.resources().memory))
      throw std::bad_alloc();
    assembly_.emplace(*matrix_, dense_terms_);
  } else if (has_new_values_) {
    assembly_->reload();
  }
  has_new_values_ = false;
  if (uses <= analysed_for_) return;
  factorization_->analyse(assembly_->matrix(), uses);
  analysed_for_ = uses;
}

FactorCost SeedFactor::cost() const {
  FactorCost cost = factorization_->cost();
  const FactorCost added = withheld_.empty()
                               ? Woodbury::expected_cost(static_cast<double>(dense_terms_.size()),
                                                         matrix_->layout(), cost.solve_work)
                               : corrector_->cost(cost.solve_work);
  const int threads = loop_threads(static_cast<std::ptrdiff_t>(matrix_->terms.global_entries()));
  cost.factor_work += assembly_work_ / work::speedup(threads) + added.factor_work;
  cost.solve_work += added.solve_work;
  return cost;
}

double SeedFactor::bytes() const {
  return factorization_->cost().bytes + (corrector_ ? corrector_->cost(0).bytes : 0);
}

Index SeedFactor::affordable_rank() const {
  const double size = matrix_->layout().global_size();
  const double entries = 2 * matrix_->terms.global_entries() + size +
                         (matrix_->fixed ? matrix_->fixed->global_entries() : 0);
  // A dense entry has two thirds of the bytes of a sparse one, and a solve reads it twice.
  constexpr double dense_per_sparse = 0.75;
  const double dense_entries = dense_per_sparse * affordable_share * entries;
  const bool is_diagonal = unassembled_ != nullptr && unassembled_->inverse_diagonal() != nullptr;
  // Over a diagonal it is a triangle, which every rank holds whole.
  const double own_entries = dense_entries / matrix_->layout().communicator().size();
  const double triangle = std::max(own_entries, std::min(dense_entries, light_triangle));
  const double rank = is_diagonal ? std::sqrt(2 * triangle) : dense_entries / std::max(1.0, size);
  return static_cast<Index>(std::max(rank, least_affordable_rank));
}

Preparation SeedFactor::factor(std::vector<WeightChange> withheld) {
  analyse(expected_factorizations);
  // That over a factor keeps its work space.
  if (unassembled_ != nullptr || factor_is_updated_) corrector_.reset();
  if (corrector_) corrector_->forget();
  withheld_.clear();
  Preparation preparation{false, abilities().complete ? Action::factor : Action::incomplete};
  const Layout& owners = matrix_->terms.rows();
  Vector current;
  if (!withheld.empty()) current = matrix_->weights;
  for (const auto [term, change] : withheld) {
    if (owners.owns(term)) matrix_->weights[term - owners.first()] -= change;
  }
  const bool is_factored = factor_backend(preparation);
  if (!withheld.empty()) matrix_->weights = current;
  if (is_factored) {
    factor_is_updated_ = was_reweighed_ = false;
    const Vector* inverse = unassembled_ != nullptr ? unassembled_->inverse_diagonal() : nullptr;
    if (inverse != nullptr) {
      corrector_ = std::make_unique<SparseWoodbury>(*matrix_, *inverse);
    } else if (!corrector_) {
      auto woodbury = std::make_unique<Woodbury>(*matrix_, *factorization_, true);
      if (unassembled_ == nullptr) woodbury->reserve();
      all_changes_.reserve(usual_rank);
      corrector_ = std::move(woodbury);
    }
    preparation.ok = correct_by_woodbury(withheld);
  }
  preparation.rank = static_cast<Index>(withheld.size());
  withheld_ = std::move(withheld);
  return preparation;
}

bool SeedFactor::factor_backend(Preparation& preparation) {
  if (unassembled_ != nullptr) return unassembled_->prepare(*matrix_);
  for (shift_ = std::max(Assembly::least_shift, shift_ / shift_decay);; shift_ *= shift_growth) {
    assembly_->assemble(shift_);
    preparation.factorizations += preparation.action == Action::factor ? 1 : 0;
    if (factorization_->factor(assembly_->matrix())) return true;
    // A quasi-definite matrix is helped by the iteration's own regularisation instead.
    if (shift_ > last_shift || !matrix_->signs.empty()) {
      shift_ = 0;
      return false;
    }
  }
}

std::optional<std::string> SeedFactor::sharpen() {
  if (factorization_->sharpen()) return "the factor now gives up speed for accuracy";
  // Without its dense terms the matrix may be nearly singular, and the correction unstable.
  if (dense_terms_.empty()) return std::nullopt;
  const double full_bytes =
      bytes_per_entry * assembly_work(matrix_->terms, {}) / work::sparse_entry;
  if (matrix_->layout().communicator().any(
          full_bytes > std::min(largest_filled_matrix, options_.resources().memory))) {
    return std::nullopt;
  }
  attach(*matrix_, 0);
  return "the dense columns are back in the factor";
}

std::optional<Index> SeedFactor::negative_eigenvalues() {
  if (unassembled_ != nullptr || shift_ > Assembly::least_shift) return std::nullopt;
  const std::optional<Index> count = factorization_->negative_eigenvalues(assembly_->matrix());
  // The terms that the factor lacks have positive weights, and may make up for some.
  const bool is_whole = dense_terms_.empty() && withheld_.empty();
  return is_whole || count == 0 ? count : std::nullopt;
}

bool SeedFactor::follow_dense_terms() {
  return std::exchange(was_reweighed_, false) || dense_terms_.empty() ||
         correct_by_woodbury(withheld_);
}

bool SeedFactor::reweigh(const std::vector<WeightChange>& changes, Method method) {
  RESCHUR_CHECK(corrector_ != nullptr);
  was_reweighed_ = true;
  // Only a stand-in for a back end that can update gets here without that ability.
  if (!factorization_->abilities().updates) method = Method::woodbury;
  if (method == Method::woodbury && !factor_is_updated_) return correct_by_woodbury(changes);
  std::vector<Index> terms;
  std::vector<double> amounts;
  for (const auto [term, change] : changes) {
    if (method == Method::woodbury) break;
    terms.push_back(term);
    amounts.push_back(change);
  }
  if (!factorization_->update(fetch_terms(matrix_->terms, terms), amounts)) return false;
  factor_is_updated_ = method == Method::updown;
  // A factor that has been updated does not solve by halves.
  corrector_ = std::make_unique<Woodbury>(*matrix_, *factorization_, !factor_is_updated_);
  return correct_by_woodbury(factor_is_updated_ ? std::vector<WeightChange>() : changes);
}

/// Adds the changes, and the dense terms at their current weights, to the factor.
bool SeedFactor::correct_by_woodbury(const std::vector<WeightChange>& changes) {
  const Layout& owners = matrix_->terms.rows();
  all_changes_.clear();
  for (const Index k : dense_terms_) {
    if (owners.owns(k)) all_changes_.push_back({k, matrix_->weights[k - owners.first()]});
  }
  if (!dense_terms_.empty() && owners.communicator().is_distributed())
    all_changes_ = owners.communicator().gather_all(std::move(all_changes_));
  all_changes_.insert(all_changes_.end(), changes.begin(), changes.end());
  const double spare = options_.resources().memory - factorization_->cost().bytes;
  return corrector_->correct(all_changes_, spare);
}

}  // namespace reschur
