#include "presolve/pruning.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "presolve/multiples.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"

namespace reschur {
namespace {

using Merge = Pruning::Merge;

/// Each pass reads the whole model, and a long chain of singletons would need one for each link.
/// What is left after these is solved by the iteration.
constexpr int max_presolve_passes = 10;
/// A variable that a row has fixed hands the row's rounding error on to its other rows. Along a
/// chain that can grow by a factor at each link, so a row stays once it has inherited this many
/// times its own.
constexpr double most_inherited_noise = 1e3;

struct Interval {
  double lower;
  double upper;
  /// How far rounding may have moved its ends.
  double noise = 0;

  Interval divided(double ratio) const {
    const double error = noise / std::abs(ratio);
    return ratio > 0 ? Interval{lower / ratio, upper / ratio, error}
                     : Interval{upper / ratio, lower / ratio, error};
  }
};

/// Narrows [lower, upper] to `given`, and notes in `merge` which ends moved. False, and no change,
/// if they have no point in common.
bool narrow(double& lower, double& upper, Interval given, Merge& merge) {
  if (given.lower > upper + given.noise || given.upper < lower - given.noise) return false;
  merge.lower = given.lower > lower;
  merge.upper = given.upper < upper;
  const double new_lower = std::clamp(given.lower, lower, upper);
  upper = std::clamp(given.upper, lower, upper);
  lower = new_lower;
  if (upper - lower <= given.noise) (merge.lower ? lower : upper) = merge.lower ? upper : lower;
  return true;
}

class Pruner {
 public:
  Pruner(const Model& model, Pruning& record)
      : model_(model),
        record_(record),
        lower_(model.lower),
        upper_(model.upper),
        curvature_(model.q.diagonal()),
        cost_(model.c),
        shift_(model.rows()),
        shift_terms_(model.rows()),
        noise_(model.make_vector()) {}

  /// Empty if nothing goes.
  std::optional<Model> run() {
    for (int pass = 0; pass < max_presolve_passes; ++pass) {
      record_.passes.emplace_back();
      remove_columns();
      if (!model_.communicator().any(remove_rows()) && (pass > 0 || nothing_fixed_)) break;
    }
    remove_duplicates();
    return reduced();
  }

 private:
  class Remaining {
   public:
    Remaining(const SparseMatrix& matrix, const Vector& kept)
        : rows_(matrix.local_rows()), slots_(matrix.slots()), kept_(matrix.fetch(kept)) {}
    /// The places of a line's first two entries whose other ends are still in the model, or −1.
    std::pair<Index, Index> first_two(Index line) const {
      Index first = -1;
      for (Index p = rows_.starts[line]; p < rows_.starts[line + 1]; ++p) {
        if (kept_[slots_[p]] == 0 || rows_.values[p] == 0) continue;
        if (first >= 0) return {first, p};
        first = p;
      }
      return {first, -1};
    }

   private:
    const CompressedMatrix& rows_;
    std::span<const Index> slots_;
    std::span<const double> kept_;
  };

  /// The minimiser of a variable that nothing else depends on, if it has one.
  std::optional<double> lone_optimum(Index j, double curvature) const {
    const double free_optimum = curvature > 0   ? -cost_[j] / curvature
                                : cost_[j] == 0 ? 0
                                                : std::copysign(infinity, -cost_[j]);
    const double value = std::clamp(free_optimum, lower_.x[j], upper_.x[j]);
    return std::isfinite(value) ? std::optional(value) : std::nullopt;
  }

  void remove_columns() {
    const Vector kept_before = record_.kept.x;
    const Remaining in_rows(model_.a_transposed, record_.kept.y);
    // A variable is coupled while Q joins it to another that remains.
    std::optional<Remaining> in_q;
    if (model_.q.dense() == nullptr) in_q.emplace(model_.q, kept_before);
    const auto is_coupled = [&](Index j) {
      if (!in_q) return std::ranges::binary_search(model_.q.dense()->members(), j);
      const auto [p, other] = in_q->first_two(j);
      const Index own = model_.variables().first() + j;
      return other >= 0 || (p >= 0 && model_.q.local_rows().indices[p] != own);
    };
    std::vector<Index>& removed = record_.passes.back().columns;
    for (Index j = 0; j < kept_before.size(); ++j) {
      if (kept_before[j] == 0) continue;
      std::optional<double> value;
      if (lower_.x[j] == upper_.x[j]) {
        value = lower_.x[j];
      } else if (in_rows.first_two(j).first < 0 && !is_coupled(j)) {
        value = lone_optimum(j, curvature_[j]);
      }
      if (!value) continue;
      record_.values[j] = *value;
      record_.kept.x[j] = 0;
      removed.push_back(j);
    }
    nothing_fixed_ = !model_.communicator().any(!removed.empty());
    if (nothing_fixed_) return;
    model_.a.apply(record_.values, shift_);
    apply_magnitudes(model_.a, record_.values, shift_terms_);
    if (noise_.x.max_norm() > 0) apply_magnitudes(model_.a, noise_.x, noise_.y);
    model_.q.apply(record_.values, cost_);
    cost_.add(1, model_.c);
  }

  double own_noise(Index i) const {
    const auto size = [](double bound) { return std::isfinite(bound) ? std::abs(bound) : 0; };
    return presolve_noise * (shift_terms_[i] + std::min(size(lower_.y[i]), size(upper_.y[i])));
  }
  bool is_too_noisy(Index i) const {
    return shift_terms_[i] > 0 && noise_.y[i] > most_inherited_noise * own_noise(i);
  }

  /// The bounds on the part of a row that remains.
  Interval row_interval(Index i) const {
    return {lower_.y[i] - shift_[i], upper_.y[i] - shift_[i], own_noise(i) + noise_.y[i]};
  }

  bool remove_rows() {
    struct Request {
      Merge merge;
      Interval interval;
    };
    const Communicator& communicator = model_.communicator();
    const CompressedMatrix& a = model_.a.local_rows();
    const Remaining entries(model_.a, record_.kept.x);
    std::vector<std::vector<Request>> requests(communicator.size());
    bool changed = false;
    for (Index i = 0; i < a.lines(); ++i) {
      if (record_.kept.y[i] == 0) continue;
      const auto [p, other] = entries.first_two(i);
      const Interval row = row_interval(i);
      const bool is_free = std::isinf(row.lower) && std::isinf(row.upper);
      if (is_free || (p < 0 && row.lower <= row.noise && row.upper >= -row.noise)) {
        record_.kept.y[i] = 0;
        changed = true;
      } else if (p >= 0 && other < 0 && !is_too_noisy(i)) {
        const int owner = model_.variables().owner(a.indices[p]);
        const Index column = a.indices[p] - model_.variables().first(owner);
        requests[owner].push_back(
            {{column, model_.rows().first() + i, a.values[p]}, row.divided(a.values[p])});
      }
    }
    std::vector<std::vector<Index>> granted(communicator.size());
    for (auto [merge, interval] : communicator.exchange(std::move(requests))) {
      if (!narrow(lower_.x[merge.target], upper_.x[merge.target], interval, merge)) continue;
      if (lower_.x[merge.target] == upper_.x[merge.target]) noise_.x[merge.target] = interval.noise;
      record_.passes.back().singletons.push_back(merge);
      granted[model_.rows().owner(merge.row)].push_back(merge.row);
    }
    for (const Index row : communicator.exchange(std::move(granted))) {
      record_.kept.y[row - model_.rows().first()] = 0;
      changed = true;
    }
    return changed;
  }

  /// Numbers the variables that remain, with −1 for the others.
  std::pair<Layout, Vector> number_variables() const {
    const Layout layout(static_cast<Index>(std::ranges::count(record_.kept.x.local(), 1.0)),
                        model_.communicator());
    Vector numbers(model_.variables());
    Index next = layout.first();
    for (Index j = 0; j < numbers.size(); ++j) numbers[j] = record_.kept.x[j] != 0 ? next++ : -1;
    return {layout, numbers};
  }

  /// Rows that are multiples of one another, and on the same rank.
  void remove_duplicates() {
    const auto [variables, numbers] = number_variables();
    std::optional<CompressedMatrix> remaining;
    if (variables.global_size() < model_.variables().global_size())
      remaining = renumbered_rows(model_.a, Vector(model_.rows(), 1), numbers);
    const CompressedMatrix& a = remaining ? *remaining : model_.a.local_rows();
    std::vector<char> is_candidate(a.lines());
    for (Index i = 0; i < a.lines(); ++i)
      is_candidate[i] = record_.kept.y[i] != 0 && a.length(i) > 1 ? 1 : 0;
    for (const Multiple& multiple : find_multiples(a, is_candidate)) merge_row(multiple);
  }

  void merge_row(const Multiple& multiple) {
    const auto [row, target, ratio] = multiple;
    Merge merge{target, model_.rows().first() + row, ratio};
    Interval given = row_interval(row).divided(merge.ratio);
    given = {given.lower + shift_[target], given.upper + shift_[target],
             given.noise + row_interval(target).noise};
    if (!narrow(lower_.y[target], upper_.y[target], given, merge)) return;
    record_.duplicates.push_back(merge);
    record_.kept.y[row] = 0;
  }

  std::optional<Model> reduced() {
    const KktVector& kept = record_.kept;
    const auto select = Pruning::pick;
    const auto [variables, numbers] = number_variables();
    const Layout rows(static_cast<Index>(std::ranges::count(kept.y.local(), 1.0)),
                      model_.communicator());
    if (variables.global_size() == model_.variables().global_size() &&
        rows.global_size() == model_.rows().global_size()) {
      return std::nullopt;
    }
    record_.variables = variables;
    record_.rows = rows;
    lower_.y.add(-1, shift_);
    upper_.y.add(-1, shift_);
    const SparseMatrix a(rows, variables, renumbered_rows(model_.a, kept.y, numbers));
    // With cost_ = c + Qv, the objective at the removed values v is vᵀ(c + cost_) / 2.
    const double linear = record_.values.dot(model_.c);
    return Model{principal_part(model_.q, kept.x, numbers, variables),
                 a,
                 a.transposed(),
                 select(cost_, kept.x, variables),
                 model_.constant + (linear + record_.values.dot(cost_)) / 2,
                 KktVector{select(lower_.x, kept.x, variables), select(lower_.y, kept.y, rows)},
                 KktVector{select(upper_.x, kept.x, variables), select(upper_.y, kept.y, rows)}};
  }

  const Model& model_;
  Pruning& record_;
  KktVector lower_;
  KktVector upper_;
  Vector curvature_;
  /// c + Qv, Av and |A||v|, for the values v of the variables removed.
  Vector cost_;
  Vector shift_;
  Vector shift_terms_;
  /// Of the variables that rows have fixed, and what each row inherits from those.
  KktVector noise_;
  bool nothing_fixed_ = true;
};

}  // namespace

Simplified prune(const Model& model) {
  auto record = std::make_unique<Pruning>(model);
  std::optional<Model> reduced = Pruner(model, *record).run();
  if (!reduced) return Simplified();
  return {std::move(*reduced), std::move(record)};
}

}  // namespace reschur
