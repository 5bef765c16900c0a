// A dense factor for small models, with no ordering and no analysis. The rows that are far from
// their bounds are added to the Hessian. The others stay, after the variables, since their large
// weights would drown its curvature:
//     [ Q + Θ¹ + A₁ᵀ (Θ²₁)⁻¹ A₁   A₂ᵀ  ]
//     [ A₂                        −Θ²₂ ]

#include <algorithm>

#include "parts.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/core/products.hpp"
#include "reschur/factorization/small_cholesky.hpp"
#include "reschur/preconditioners/strategy.hpp"
#include "selection/structure.hpp"

namespace reschur {
namespace {

/// A row with a smaller Θ² stays. In a scaled model the others cost the Hessian six digits at most.
constexpr double least_condensed_theta = 1e-6;
/// A term of this share of the diagonal is lost in rounding.
constexpr double lost_share = 1e-16;
/// Of the variables, for the inequalities that typically stay.
constexpr double active_share = 0.2;
/// It is offered to `auto` while a set-up costs at most this many Krylov iterations. A sparse one
/// costs about as much, with its share of the analysis.
constexpr double most_setup_iterations = 6;

class Condensed : public Strategy {
 public:
  Condensed(const Options& options, bool is_offered) : options_(options), is_offered_(is_offered) {}

  void attach(const KktSystem& system, Change /*change*/) override {
    system_ = &system;
    squares_.clear();
    restart();
  }
  void restart() override { estimate_.reset(); }

  Estimate estimate() override { return estimate_ ? *estimate_ : estimate_.emplace(foresee()); }

  Preparation prepare() override {
    if (system_->communicator().is_distributed())
      options_.reject("type", "the condensed preconditioner works on one rank only");
    const Vector& theta = system_->theta2;
    kept_.clear();
    weights_.resize(theta.size());
    for (Index i = 0; i < theta.size(); ++i) {
      const bool stays = theta[i] < least_condensed_theta;
      weights_[i] = stays ? 0 : 1 / theta[i];
      if (stays) kept_.push_back(i);
    }
    const Index size = variables() + static_cast<Index>(kept_.size());
    if (sizeof(double) * (1.0 * size * size) > options_.resources().memory) throw std::bad_alloc();
    stacked_.resize(size);
    scaled_.resize(theta.size());
    if (squares_.empty()) {
      squares_.resize(theta.size());
      for_each_entry(system_->a.local_rows(),
                     [&](Index i, Index, double value) { squares_[i] += value * value; });
    }
    load(cholesky_.clear(size, variables()));
    cholesky_.factor();
    const Estimate own = estimate();
    return {.factorizations = 1,
            .setup_share = own.applies ? own.setup_work / own.work() : 0,
            .factor_bytes = cholesky_.bytes()};
  }

  void apply(const KktVector& residual, KktVector& result) override {
    const Index n = variables();
    for (Index i = 0; i < residual.y.size(); ++i) scaled_[i] = weights_[i] * residual.y[i];
    const RowProducts columns(system_->a_transposed.local_rows(), scaled_.data());
    for (Index j = 0; j < n; ++j) stacked_[j] = residual.x[j] + columns(j);
    for (std::size_t k = 0; k < kept_.size(); ++k) stacked_[n + k] = residual.y[kept_[k]];
    cholesky_.solve(stacked_);
    std::copy_n(stacked_.begin(), n, result.x.local().begin());
    const RowProducts rows(system_->a.local_rows(), stacked_.data());
    for (Index i = 0; i < result.y.size(); ++i) result.y[i] = weights_[i] * rows(i) - scaled_[i];
    for (std::size_t k = 0; k < kept_.size(); ++k) result.y[kept_[k]] = stacked_[n + k];
  }

  int patience() const override { return refinement_patience; }

 private:
  Index variables() const { return system_->theta1.size(); }

  Estimate foresee() const {
    if (!is_offered_ || system_->communicator().is_distributed() ||
        variables() > SmallCholesky::largest_size) {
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
    const double setup = SmallCholesky::factor_work(size) + products * work::sparse_entry;
    const double iteration = schur_iteration_work(*system_);
    return {.applies =
                size <= SmallCholesky::largest_size && setup <= most_setup_iterations * iteration,
            .setup_work = setup,
            .iteration_work = iteration + SmallCholesky::solve_work(size),
            .iterations = direct_iterations,
            .bytes = sizeof(double) * size * size,
            .strength = Estimate::Strength::constraint};
  }

  void load_hessian(blas::Block<double> matrix) {
    if (const auto* dense = system_->q.dense()) {
      const std::vector<Index>& members = dense->members();
      for (Index k = 0; k < dense->order(); ++k) {
        const bool has_gaps = members.back() - members[k] > dense->order() - 1 - k;
        dense->copy_column(k, k, has_gaps ? stacked_.data() : &matrix(members[k], members[k]));
        if (!has_gaps) continue;
        double* column = matrix.column(members[k]);
        for (Index l = k; l < dense->order(); ++l) column[members[l]] = stacked_[l - k];
      }
    } else {
      const CompressedMatrix& q = system_->q.local_rows();
      for (Index j = 0; j < q.lines(); ++j) {
        double* column = matrix.column(j);
        for (Index p = q.starts[j + 1] - 1; p >= q.starts[j] && q.indices[p] > j; --p) {
          column[q.indices[p]] = q.values[p];
        }
      }
    }
    for (Index j = 0; j < variables(); ++j) {
      matrix(j, j) = positive(system_->q_diagonal[j] + system_->theta1[j]);
    }
  }

  void load(blas::Block<double> matrix) {
    load_hessian(matrix);
    double least_diagonal = infinity;
    for (Index j = 0; j < variables(); ++j) least_diagonal = std::min(least_diagonal, matrix(j, j));
    const CompressedMatrix& a = system_->a.local_rows();
    const Index* indices = a.indices.data();
    const double* values = a.values.data();
    for (Index i = 0, row = variables(); i < a.lines(); ++i) {
      const Index end = a.starts[i + 1];
      if (system_->theta2[i] < least_condensed_theta) {
        for (Index p = a.starts[i]; p < end; ++p) matrix(row, indices[p]) = values[p];
        matrix(row, row) = -positive(system_->theta2[i]);
        ++row;
        continue;
      }
      if (weights_[i] * squares_[i] < lost_share * least_diagonal) continue;
      for (Index p = a.starts[i]; p < end; ++p) {
        double* column = matrix.column(indices[p]);
        const double factor = weights_[i] * values[p];
        if (indices[end - 1] - indices[p] == end - 1 - p) {
          column += indices[p];
#pragma omp simd
          for (Index r = 0; r < end - p; ++r) column[r] += factor * values[p + r];
        } else {
          for (Index r = p; r < end; ++r) column[indices[r]] += factor * values[r];
        }
      }
    }
  }

  Options options_;
  bool is_offered_;
  const KktSystem* system_ = nullptr;
  std::optional<Estimate> estimate_;
  SmallCholesky cholesky_;
  /// The rows that stay, and 1/Θ² for the others.
  std::vector<Index> kept_;
  std::vector<double> weights_;
  /// Of the rows' norms.
  std::vector<double> squares_;
  std::vector<double> stacked_;
  std::vector<double> scaled_;
};

}  // namespace

void register_condensed(Registry& registry) {
  const char* description = "A dense factor for a small model, with its slack rows eliminated";
  add_yielding(
      registry,
      {std::string(Preconditioner::kind), "condensed", description, {}, [](const Options& options) {
         return std::make_unique<Condensed>(options, true);
       }});
  // A back end that the user has chosen is not passed over.
  add_yielding(registry, {std::string(Strategy::kind),
                          "condensed",
                          description,
                          {Option::component("factorization", "ldl", "It stands in for ldl only")},
                          [](const Options& options) {
                            return std::make_unique<Condensed>(
                                options, options.text("factorization.type") == "ldl");
                          }});
}

}  // namespace reschur
