// K as one dense matrix, with the variables first, which needs no ordering and no analysis. Under
// the name `dense` it is all of K. Under `condensed`, the rows A₁ that are far from their bounds
// are added to the Hessian. The others stay, since their large weights would drown its curvature:
//     [ Q + Θ¹ + A₁ᵀ (Θ²₁)⁻¹ A₁   A₂ᵀ  ]
//     [ A₂                        −Θ²₂ ]

#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/core/products.hpp"
#include "reschur/core/stopping.hpp"
#include "reschur/factorization/dense_cholesky.hpp"
#include "strategies/strategies.hpp"

namespace reschur {
namespace {

/// A row with a smaller Θ² stays. In a scaled model the others cost the Hessian six digits at most.
constexpr double least_condensed_theta = 1e-6;
/// A term of this share of the diagonal is lost in rounding.
constexpr double lost_share = 1e-16;
/// Of the variables, for the inequalities that typically stay.
constexpr double active_share = 0.2;
/// Condensing applies while a set-up costs at most this many Krylov iterations. A sparse one costs
/// about as much, with its share of the analysis.
constexpr double most_setup_iterations = 6;
/// A few milliseconds' worth.
constexpr double products_between_polls = 1e7;

class DenseStrategy : public Strategy {
 public:
  DenseStrategy(const Options& options, bool condenses)
      : options_(options), condenses_(condenses) {}

  void attach(const KktSystem& system, Change change) override {
    system_ = &system;
    squares_.clear();
    restart();
    if (change == Change::pattern) release();
  }
  void restart() override { estimate_.reset(); }
  void release() override { cholesky_ = {}; }

  Estimate estimate() override {
    if (!estimate_) estimate_ = condenses_ ? estimate_condensed() : estimate_whole();
    return *estimate_;
  }

  Preparation prepare() override {
    if (system_->communicator().is_distributed())
      options_.reject("type", "a dense factor works on one rank only");
    const Vector& theta = system_->theta2;
    kept_.clear();
    weights_.resize(theta.size());
    for (Index i = 0; i < theta.size(); ++i) {
      weights_[i] = stays(i) ? 0 : 1 / theta[i];
      if (stays(i)) kept_.push_back(i);
    }
    const Index size = variables() + static_cast<Index>(kept_.size());
    if (DenseCholesky::bytes(size) > options_.resources().memory) throw std::bad_alloc();
    stacked_.resize(size);
    scaled_.resize(theta.size());
    cholesky_.resize(size, variables());
    load();
    if (condenses_) add_condensed_rows();
    has_true_pivots_ = cholesky_.factor(options_.resources().should_stop) < 0;
    const Estimate own = estimate();
    return {.factorizations = 1,
            .setup_share = own.applies ? own.setup_work / own.work() : 0,
            .factor_bytes = DenseCholesky::bytes(size)};
  }

  void apply(const KktVector& residual, KktVector& result) override {
    const Index n = variables();
    std::ranges::copy(residual.x.local(), stacked_.begin());
    if (condenses_) {
      for (Index i = 0; i < residual.y.size(); ++i) scaled_[i] = weights_[i] * residual.y[i];
      const RowProducts columns(system_->a_transposed.local_rows(), scaled_.data());
      for (Index j = 0; j < n; ++j) stacked_[j] += columns(j);
    }
    for (std::size_t k = 0; k < kept_.size(); ++k) stacked_[n + k] = residual.y[kept_[k]];
    cholesky_.solve(stacked_);
    std::copy_n(stacked_.begin(), n, result.x.local().begin());
    if (condenses_) {
      const RowProducts rows(system_->a.local_rows(), stacked_.data());
      for (Index i = 0; i < result.y.size(); ++i) result.y[i] = weights_[i] * rows(i) - scaled_[i];
    }
    for (std::size_t k = 0; k < kept_.size(); ++k) result.y[kept_[k]] = stacked_[n + k];
  }

  int patience() const override { return refinement_patience; }

  std::optional<Inertia> inertia() override {
    if (!has_true_pivots_ || has_negative_diagonal(*system_)) return std::nullopt;
    return Inertia{variables(), system_->theta2.size()};
  }

 private:
  Index variables() const { return system_->theta1.size(); }
  bool stays(Index i) const { return !condenses_ || system_->theta2[i] < least_condensed_theta; }

  Estimate estimate_of(double size, double iteration_work, Estimate::Strength strength) const {
    const int threads = options_.resources().threads;
    return {.setup_work = DenseCholesky::factor_work(size, threads),
            .iteration_work = iteration_work + DenseCholesky::solve_work(size, threads),
            .iterations = direct_iterations,
            .bytes = DenseCholesky::bytes(size),
            .strength = strength};
  }

  Estimate estimate_whole() const {
    if (system_->q.dense() == nullptr) return {.applies = false};
    return estimate_of(1.0 * variables() + system_->theta2.size(), krylov_iteration_work(*system_),
                       Estimate::Strength::exact);
  }

  Estimate estimate_condensed() const {
    // It does not stand in for a back end that the user has chosen.
    if (system_->communicator().is_distributed() || variables() > DenseCholesky::small_size ||
        !options_.section("factorization").changed_keys().empty()) {
      return {.applies = false};
    }
    double equalities = 0;
    double products = 0;
    for (Index i = 0; i < system_->theta2.size(); ++i) {
      const double length = system_->a.local_rows().length(i);
      system_->theta2[i] <= system_->dual_regularization ? ++equalities
                                                         : products += length * (length + 1) / 2;
    }
    const double size = variables() + equalities +
                        std::min(active_share * variables(), system_->theta2.size() - equalities);
    const double iteration = schur_iteration_work(*system_);
    Estimate estimate = estimate_of(size, iteration, Estimate::Strength::constraint);
    estimate.setup_work += products * work::sparse_entry;
    estimate.applies = size <= DenseCholesky::small_size &&
                       estimate.setup_work <= most_setup_iterations * iteration;
    return estimate;
  }

  /// The Hessian, and the rows that stay.
  void load() {
    const Index n = variables();
    const auto set_column = [&](Index j, std::span<double> column) {
      if (j < n) copy_lower_column(system_->q, j, column);
      column[0] = j < n ? positive(system_->q_diagonal[j] + system_->theta1[j])
                        : -positive(system_->theta2[kept_[j - n]]);
    };
    cholesky_.load(set_column, options_.resources().should_stop);
    const CompressedMatrix& a = system_->a.local_rows();
    for (Index row = n; const Index i : kept_) {
      for (Index p = a.starts[i]; p < a.starts[i + 1]; ++p)
        cholesky_.column(a.indices[p])[row - a.indices[p]] = a.values[p];
      ++row;
    }
  }

  void add_condensed_rows() {
    const CompressedMatrix& a = system_->a.local_rows();
    if (squares_.empty()) {
      squares_.resize(a.lines());
      for_each_entry(a, [&](Index i, Index, double value) { squares_[i] += value * value; });
    }
    double least_diagonal = infinity;
    for (Index j = 0; j < variables(); ++j)
      least_diagonal = std::min(least_diagonal, cholesky_.column(j)[0]);
    const Index* indices = a.indices.data();
    const double* values = a.values.data();
    double products = 0;
    for (Index i = 0; i < a.lines(); ++i) {
      if (weights_[i] * squares_[i] < lost_share * least_diagonal) continue;
      if ((products += 0.5 * a.length(i) * a.length(i)) > products_between_polls) {
        stop_if_asked(options_.resources());
        products = 0;
      }
      for (Index p = a.starts[i], end = a.starts[i + 1]; p < end; ++p) {
        double* column = cholesky_.column(indices[p]).data();
        const double factor = weights_[i] * values[p];
        if (indices[end - 1] - indices[p] == end - 1 - p) {
#pragma omp simd
          for (Index r = 0; r < end - p; ++r) column[r] += factor * values[p + r];
        } else {
          for (Index r = p; r < end; ++r) column[indices[r] - indices[p]] += factor * values[r];
        }
      }
    }
  }

  Options options_;
  bool condenses_;
  bool has_true_pivots_ = false;
  const KktSystem* system_ = nullptr;
  std::optional<Estimate> estimate_;
  DenseCholesky cholesky_;
  /// The rows that stay, and 1/Θ² for the others.
  std::vector<Index> kept_;
  std::vector<double> weights_;
  /// Of the rows' norms.
  std::vector<double> squares_;
  std::vector<double> stacked_;
  std::vector<double> scaled_;
};

}  // namespace

void register_dense(Registry& registry) {
  for (const bool condenses : {false, true}) {
    Registry::Entry entry{
        .kind = std::string(Preconditioner::kind),
        .name = condenses ? "condensed" : "dense",
        .description = condenses
                           ? "A dense factor for a small model, with its slack rows eliminated"
                           : "A dense factor of the whole KKT matrix, on one rank",
        .factory = [condenses](const Options& options) {
          return std::make_unique<DenseStrategy>(options, condenses);
        }};
    registry.add(entry);
    entry.kind = Strategy::kind;
    if (condenses)
      entry.options = {Option::component("factorization", "ldl", "It stands in for ldl only")};
    registry.add(std::move(entry));
  }
}

}  // namespace reschur
