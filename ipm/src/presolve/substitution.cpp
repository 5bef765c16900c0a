// An equation a_k x_k + Σ a_j x_j = b defines x_k, which then leaves the objective and the other
// rows. The equation becomes l_k ≤ (b − Σ a_j x_j) / a_k ≤ u_k. That one step covers doubleton
// equations, whose row is then a bound; free column singletons, whose row is then free; and the
// names that a model gives to sums and differences.

#include <algorithm>
#include <array>
#include <optional>
#include <tuple>
#include <utility>

#include "presolve/activity.hpp"
#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// The other entries of an equation may be this many times its pivot. The terms that stand in for
/// the variable then lose no more digits to cancellation than a default solve can spare.
constexpr double most_growth = 1e6;
/// A sum of this share of its terms is what rounding has left of zero.
constexpr double cancelled_share = 1e-15;

struct Pivot {
  Index row;
  Index column;
  double value;
};

/// Chooses pivots whose equations have no other pivot's variable.
class PivotSearch {
 public:
  explicit PivotSearch(const Model& model)
      : model_(model),
        rows_(model.a.local_rows()),
        columns_(model.a_transposed.local_rows()),
        is_linear_(find_linear_variables(model)) {}

  std::vector<Pivot> run() const {
    std::array<std::vector<Pivot>, kind_count> offers;
    for (Index i = 0; i < rows_.lines(); ++i) {
      if (model_.lower.y[i] != model_.upper.y[i] || rows_.length(i) < 2) continue;
      const auto [kind, place] = best_in(i);
      if (place >= 0) offers[kind].push_back({i, rows_.indices[place], rows_.values[place]});
    }
    std::vector<bool> row_is_taken(rows_.lines());
    std::vector<Pivot> pivots;
    std::vector<bool> column_is_taken(columns_.lines());
    const auto take = [](const CompressedMatrix& lines, Index line, std::vector<bool>& marks) {
      for (Index p = lines.starts[line]; p < lines.starts[line + 1]; ++p) {
        marks[lines.indices[p]] = true;
      }
    };
    for (const std::vector<Pivot>& offered : offers) {
      for (const Pivot& pivot : offered) {
        if (row_is_taken[pivot.row] || column_is_taken[pivot.column]) continue;
        take(rows_, pivot.row, column_is_taken);
        take(columns_, pivot.column, row_is_taken);
        pivots.push_back(pivot);
      }
    }
    return pivots;
  }

 private:
  /// From the most useful on.
  enum Kind { vanishing_row, named_difference, kind_count };

  bool is_free(Index j) const {
    return model_.lower.x[j] == -infinity && model_.upper.x[j] == infinity;
  }

  /// If the equation keeps the variable of its entry p within that one's bounds.
  bool implies_bounds(Index row, Index p, const Activity& activity) const {
    const Index j = rows_.indices[p];
    const auto [low, high] =
        std::minmax({rows_.values[p] * model_.lower.x[j], rows_.values[p] * model_.upper.x[j]});
    const double constant = model_.lower.y[row];
    return constant - activity.most.without(high, infinity) >= low &&
           constant - activity.least.without(low, -infinity) <= high;
  }

  /// The place of the best pivot in an equation, or −1.
  std::pair<Kind, Index> best_in(Index row) const {
    const Index others = rows_.length(row) - 1;
    double largest = 0;
    Index free_variables = 0;
    for (Index p = rows_.starts[row]; p < rows_.starts[row + 1]; ++p) {
      largest = std::max(largest, std::abs(rows_.values[p]));
      free_variables += is_free(rows_.indices[p]) ? 1 : 0;
    }
    std::optional<Activity> activity;
    std::tuple best(kind_count, 0.0, Index{-1});
    for (Index p = rows_.starts[row]; p < rows_.starts[row + 1]; ++p) {
      const Index j = rows_.indices[p];
      // The entries that the other rows gain, beyond those that go with the column and the row.
      const double uses = columns_.length(j) - 1;
      const double fill = uses * others - (uses + others + 1);
      if (fill > 0 || !is_linear_[j] || model_.lower.x[j] == model_.upper.x[j] ||
          most_growth * std::abs(rows_.values[p]) < largest) {
        continue;
      }
      if (!activity) activity.emplace(model_, row);
      const Kind kind = others == 1 || implies_bounds(row, p, *activity) ? vanishing_row
                        : others == 2 && free_variables == 2 && uses > 0 ? named_difference
                                                                         : kind_count;
      if (kind != kind_count) best = std::min(best, {kind, uses, p});
    }
    return {std::get<Kind>(best), std::get<Index>(best)};
  }

  const Model& model_;
  const CompressedMatrix& rows_;
  const CompressedMatrix& columns_;
  std::vector<bool> is_linear_;
};

class Substitution : public Stage {
 public:
  Substitution(const Model& model, std::vector<Pivot> pivots)
      : model_(model), rows_(model.a.local_rows()), pivots_(std::move(pivots)) {}

  Model apply() const {
    Model result = model_;
    std::vector<const Pivot*> pivot_of(model_.variables().size());
    for (const Pivot& pivot : pivots_) {
      pivot_of[pivot.column] = &pivot;
      move_cost_and_bounds(pivot, result);
    }
    CompressedMatrix rows = reserve_matrix(rows_.entries() + 2 * pivots_.size());
    std::vector<std::pair<Index, double>> terms;
    for (Index i = 0; i < rows_.lines(); rows.end_line(), ++i) {
      double shift = 0;
      double shift_terms = 0;
      terms.clear();
      bool is_changed = false;
      for (Index p = rows_.starts[i]; p < rows_.starts[i + 1]; ++p) {
        const Pivot* pivot = pivot_of[rows_.indices[p]];
        if (pivot == nullptr) terms.emplace_back(rows_.indices[p], rows_.values[p]);
        if (pivot == nullptr || pivot->row == i) continue;
        is_changed = true;
        const double ratio = rows_.values[p] / pivot->value;
        shift += ratio * model_.lower.y[pivot->row];
        shift_terms += std::abs(ratio * model_.lower.y[pivot->row]);
        for_others(*pivot, [&](Index j, double value) { terms.emplace_back(j, -ratio * value); });
      }
      if (is_changed) std::ranges::sort(terms);
      append_sums(terms, rows);
      for (KktVector* bounds : {&result.lower, &result.upper}) {
        bounds->y[i] = difference(bounds->y[i], shift, shift_terms);
      }
    }
    result.a = SparseMatrix(model_.rows(), model_.variables(), std::move(rows));
    result.a_transposed = result.a.transposed();
    return result;
  }

  Point restore(Point point, Meaning meaning) const override {
    const CompressedMatrix& columns = model_.a_transposed.local_rows();
    const bool is_solution = meaning == Meaning::solution;
    for (const auto [i, k, value] : pivots_) {
      point.x[k] = 0;
      const double constant = is_solution ? model_.lower.y[i] : 0;
      point.x[k] = (constant - line_dot(rows_, i, point.x.local().data())) / value;
      const double of_bounds = std::exchange(point.y[i], 0);
      const double cost = is_solution ? model_.c[k] : 0;
      point.y[i] = of_bounds + (cost - line_dot(columns, k, point.y.local().data())) / value;
      point.z[k] = -value * of_bounds;
    }
    return point;
  }

  Point reduce(Point point) const override {
    for (const auto [i, k, value] : pivots_) {
      point.y[i] = -std::exchange(point.z[k], 0) / value;
      point.x[k] = 0;
    }
    return point;
  }

 private:
  static double difference(double one, double other, double other_terms) {
    return std::abs(one - other) <= cancelled_share * other_terms ? 0 : one - other;
  }

  template <class Visit>
  void for_others(const Pivot& pivot, Visit visit) const {
    for (Index p = rows_.starts[pivot.row]; p < rows_.starts[pivot.row + 1]; ++p) {
      if (rows_.indices[p] != pivot.column) visit(rows_.indices[p], rows_.values[p]);
    }
  }

  void move_cost_and_bounds(const Pivot& pivot, Model& result) const {
    const auto [i, k, value] = pivot;
    const double constant = model_.lower.y[i];
    const double price = model_.c[k] / value;
    for_others(pivot, [&](Index j, double entry) {
      result.c[j] = difference(result.c[j], price * entry, std::abs(price * entry));
    });
    result.constant += price * constant;
    const auto [low, high] = std::minmax({value * model_.lower.x[k], value * model_.upper.x[k]});
    result.lower.y[i] = difference(constant, high, std::abs(constant));
    result.upper.y[i] = difference(constant, low, std::abs(constant));
    result.c[k] = result.lower.x[k] = result.upper.x[k] = 0;
  }

  static void append_sums(const std::vector<std::pair<Index, double>>& terms,
                          CompressedMatrix& rows) {
    for (auto term = terms.begin(); term != terms.end();) {
      const Index column = term->first;
      double sum = 0;
      double size = 0;
      for (; term != terms.end() && term->first == column; ++term) {
        sum += term->second;
        size += std::abs(term->second);
      }
      if (std::abs(sum) > cancelled_share * size) rows.append(column, sum);
    }
  }

  const Model& model_;
  const CompressedMatrix& rows_;
  std::vector<Pivot> pivots_;
};

}  // namespace

Simplified substitute(const Model& model) {
  // Fewer do not repay making the matrix again.
  constexpr double least_share = 0.01;
  std::vector<Pivot> pivots = PivotSearch(model).run();
  const auto count = static_cast<double>(pivots.size());
  if (count <= least_share * (1.0 * model.variables().size() + model.rows().size()))
    return Simplified();
  auto stage = std::make_unique<Substitution>(model, std::move(pivots));
  Model result = stage->apply();
  // Most take their rows with them.
  return {std::move(result), std::move(stage), 2 * count};
}

}  // namespace reschur
