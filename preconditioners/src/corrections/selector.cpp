#include "corrections/selector.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "random_sign.hpp"

namespace reschur {
namespace {

std::vector<double> gather(const KktVector& v) {
  std::vector<double> all = v.x.gather();
  std::ranges::copy(v.y.gather(), std::back_inserter(all));
  return all;
}

}  // namespace

void Selector::set_seed(const WeightedSum& matrix, SeedSolver& seed) {
  matrix_ = &matrix;
  seed_ = &seed;
  seed_weights_ = {matrix.weights, matrix.diagonal};
  seed_regularization_ = matrix.regularization;
  const Layout& owners = matrix.terms.rows();
  for (const Index k : seed.dense_terms()) {
    if (owners.owns(k)) seed_weights_.x[k - owners.first()] = 0;
  }
  all_seed_weights_ = gather(seed_weights_);
  all_leverage_.clear();
  has_leverage_ = false;
}

/// The leverages are the diagonal of the projector Π = BᵀS⁻¹B, with B = Ã diag(w)^½. For random
/// signs g, the mean of (Πg)_j² is Π_jj, and that of (g − Πg)_j² is 1 − Π_jj. Their quotient is
/// accurate near both ends. A fixed part in the matrix makes the estimates too low.
KktVector Selector::estimate_leverage(int probes) const {
  const Index first_term = matrix_->terms.rows().first();
  const Index first_row = matrix_->terms.rows().global_size() + matrix_->layout().first();
  const std::size_t rows = seed_weights_.y.size();
  KktVector roots = seed_weights_;
  for (Vector* block : {&roots.x, &roots.y}) {
    for (double& value : block->local()) value = std::sqrt(value);
  }
  KktVector v{Vector(matrix_->terms.rows()), Vector(matrix_->layout())};
  KktVector inside = v;
  KktVector outside = v;
  std::vector<double> solutions(rows * probes);
  for (int probe = 0; probe < probes; ++probe) {
    for (Index j = 0; j < v.x.size(); ++j) v.x[j] = roots.x[j] * random_sign(first_term + j, probe);
    matrix_->terms_transposed.apply(v.x, v.y);
    for (Index i = 0; i < v.y.size(); ++i) {
      solutions[probe * rows + i] = v.y[i] + roots.y[i] * random_sign(first_row + i, probe);
    }
  }
  seed_->solve_factor(solutions, probes);

  const std::array blocks{std::pair{&KktVector::x, first_term},
                          std::pair{&KktVector::y, first_row}};
  for (int probe = 0; probe < probes; ++probe) {
    std::copy_n(solutions.data() + probe * rows, rows, v.y.local().begin());
    matrix_->terms.apply(v.y, v.x);
    for (const auto& [block, first] : blocks) {
      for (Index k = 0; k < (v.*block).size(); ++k) {
        const double projected = (roots.*block)[k] * (v.*block)[k];
        (inside.*block)[k] += projected * projected;
        (outside.*block)[k] += std::pow(random_sign(first + k, probe) - projected, 2);
      }
    }
  }
  for (const auto& [block, first] : blocks) {
    for (Index k = 0; k < (v.*block).size(); ++k) {
      (inside.*block)[k] /= (inside.*block)[k] + (outside.*block)[k];
    }
  }
  return inside;
}

std::vector<WeightChange> Selector::select(Index max_rank) {
  if (max_rank == 0) return {};
  if (!has_leverage_ && rule_.leverage_probes() > 0) {
    all_leverage_ = gather(estimate_leverage(rule_.leverage_probes()));
    has_leverage_ = true;
  }
  const std::vector<double> all_weights = gather({matrix_->weights, matrix_->diagonal});
  const Communicator& communicator = matrix_->layout().communicator();
  std::vector<WeightChange> changes;
  communicator.agree([&] {
    if (communicator.is_root()) changes = run_rule(all_weights, max_rank);
  });
  communicator.broadcast(changes);
  return changes;
}

std::vector<WeightChange> Selector::run_rule(const std::vector<double>& weights, Index max_rank) {
  std::vector<Index> columns;
  std::vector<double> current;
  std::vector<double> seed;
  std::vector<double> leverage;
  for (Index j = 0; j < std::ssize(weights); ++j) {
    const bool is_row = j >= matrix_->terms.rows().global_size();
    if (all_seed_weights_[j] <= (is_row ? seed_regularization_ : 0) || weights[j] <= 0) continue;
    columns.push_back(j);
    current.push_back(weights[j]);
    seed.push_back(all_seed_weights_[j]);
    if (has_leverage_) leverage.push_back(all_leverage_[j]);
  }
  const auto count = static_cast<Index>(columns.size());
  std::vector<ColumnUpdate> updates =
      rule_.select({current, seed, leverage, std::min(max_rank, count)});
  std::vector<WeightChange> changes;
  for (const auto [column, weight] : updates) {
    if (weight != seed[column]) changes.push_back({columns[column], weight - seed[column]});
  }
  return changes;
}

}  // namespace reschur
