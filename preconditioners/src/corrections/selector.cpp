#include "corrections/selector.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "random_sign.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {

void Selector::set_seed(const WeightedSum& matrix, SeedSolver& seed) {
  matrix_ = &matrix;
  seed_ = &seed;
  seed_weights_ = {matrix.weights, matrix.diagonal};
  seed_regularization_ = matrix.regularization;
  const Layout& owners = matrix.terms.rows();
  for (const Index k : seed.dense_terms()) {
    if (owners.owns(k)) seed_weights_.x[k - owners.first()] = 0;
  }
  leverage_.reset();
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
  const Communicator& communicator = matrix_->layout().communicator();
  const auto count_changed = [](const Vector& weights, const Vector& seed) {
    return sum_over(seed.size(),
                    [&](Index k) { return seed[k] > 0 && weights[k] != seed[k] ? 1.0 : 0.0; });
  };
  // Where a few have jumped, and all can be corrected, each counts in full.
  constexpr double few_share = 0.1;
  const double few = std::min<double>(
      max_rank,
      few_share * (1.0 * matrix_->terms.rows().global_size() + matrix_->layout().global_size()));
  if (!leverage_ && rule_.leverage_probes() > 0) {
    const double changed = communicator.sum(count_changed(matrix_->weights, seed_weights_.x) +
                                            count_changed(matrix_->diagonal, seed_weights_.y));
    if (changed == 0 || changed > few) leverage_ = estimate_leverage(rule_.leverage_probes());
  }
  std::vector<WeightChange> changes;
  communicator.agree([&] {
    std::vector<Column> columns = own_columns();
    if (communicator.is_distributed()) {
      if (rule_.is_local()) columns = shortlist(columns, max_rank);
      columns = communicator.gather(std::move(columns));
      std::ranges::sort(columns, {}, &Column::term);
    }
    if (!communicator.is_root()) return;
    for (const auto [place, weight] : run_rule(columns, max_rank)) {
      const Column& column = columns[place];
      if (weight != column.seed_weight)
        changes.push_back({column.term, weight - column.seed_weight});
    }
  });
  communicator.broadcast(changes);
  return changes;
}

std::vector<Selector::Column> Selector::own_columns() const {
  std::vector<Column> columns;
  const auto add = [&](Vector KktVector::*block, const Vector& weights, Index first) {
    const bool is_diagonal = block == &KktVector::y;
    const Vector& seed = seed_weights_.*block;
    for (Index k = 0; k < weights.size(); ++k) {
      if (seed[k] <= 0 || weights[k] <= 0) continue;
      if (is_diagonal && seed[k] <= seed_regularization_ && weights[k] <= matrix_->regularization)
        continue;
      columns.push_back({first + k, weights[k], seed[k], leverage_ ? ((*leverage_).*block)[k] : 1});
    }
  };
  const Layout& terms = matrix_->terms.rows();
  add(&KktVector::x, matrix_->weights, terms.first());
  add(&KktVector::y, matrix_->diagonal, terms.global_size() + matrix_->layout().first());
  return columns;
}

std::vector<Selector::Column> Selector::shortlist(const std::vector<Column>& columns,
                                                  Index max_rank) {
  std::vector<Column> chosen;
  for (const ColumnUpdate& update : run_rule(columns, max_rank))
    chosen.push_back(columns[update.column]);
  return chosen;
}

std::vector<ColumnUpdate> Selector::run_rule(const std::vector<Column>& columns, Index max_rank) {
  const auto list = [&](double Column::*field) {
    std::vector<double> values(columns.size());
    std::ranges::transform(columns, values.begin(), field);
    return values;
  };
  return rule_.select(
      {list(&Column::weight), list(&Column::seed_weight),
       rule_.leverage_probes() > 0 ? list(&Column::leverage) : std::vector<double>(),
       std::min(max_rank, static_cast<Index>(columns.size()))});
}

}  // namespace reschur
