#include "kept_factor/pivoting.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/sparse_operand.hpp"
#include "reschur/core/stopping.hpp"

namespace reschur {
namespace {

/// With more, the tableau leaves the cache, and a pivot costs as much as a large solve.
constexpr Index most_entries = 1000;
/// So many columns share one pass through a factor. With fewer unknowns than the last, their
/// vectors should stay in the cache.
constexpr std::size_t small_batch = 4;
constexpr std::size_t batch = 24;
constexpr Index least_batched_unknowns = 5000;
/// Of its size, for a slack or a multiplier at the origin.
constexpr double least_room = 1e-6;
/// Beside the largest of the right side, for a column that takes a Krylov method.
constexpr double column_accuracy = 1e-10;

}  // namespace

void Pivoting::set_origin() {
  for (const Block block : both_blocks) {
    origin_values_.*block = guess_.values(block);
    origin_multipliers_.*block = guess_.multipliers(block);
  }
}

void Pivoting::begin(double unit) {
  const Index unknowns = variables() + guess_.sides.y.size();
  tableau_.reserve(std::min(most_entries, unknowns));
  tableau_.clear(unit);
  is_known_.assign(unknowns, 0);
  waiting_.reserve(unknowns);
  base_ = tolerances_ = guess_.base();
  product_ = base_.x;
  const std::size_t width = unknowns < least_batched_unknowns ? small_batch : batch;
  right_sides_.resize(width, base_);
  steps_.resize(width, base_);
  has_columns_ = true;
}

Tableau::Entry Pivoting::entry_at_origin(Index index) const {
  const Block block = block_of(index);
  const Index k = place_of(index);
  const double side = (guess_.sides.*block)[k];
  const double lower = (guess_.model().lower.*block)[k];
  const double upper = (guess_.model().upper.*block)[k];
  // Entries that began at their limits would all change at once, and might do so in circles.
  constexpr double golden_ratio_part = 0.6180339887498949;
  const double room = least_room * (1 + std::fmod(index * golden_ratio_part, 1.0));
  const double margin = std::min(room * guess_.value_size(), (upper - lower) / 3);
  const double multiplier = (origin_multipliers_.*block)[k];
  Tableau::Entry entry{index, (guess_.base().*block)[k] != 0, side, lower, upper, 0, 0};
  entry.value = side > 0   ? lower
                : side < 0 ? upper
                           : std::clamp((origin_values_.*block)[k], lower + margin, upper - margin);
  entry.multiplier =
      lower == upper ? multiplier : side * std::max(side * multiplier, room * guess_.force_size());
  return entry;
}

Index Pivoting::find_strays() {
  waiting_.clear();
  for (Index index = 0; const Block block : both_blocks) {
    const std::span sides = (guess_.sides.*block).local();
    const std::span base = (base_.*block).local();
    for (std::size_t k = 0; k < sides.size(); ++k, ++index) {
      if ((sides[k] != 0) != (base[k] != 0) && is_known_[index] == 0)
        waiting_.emplace_back(0, index);
    }
  }
  return static_cast<Index>(waiting_.size());
}

bool Pivoting::resume() {
  if (!admit(static_cast<Index>(waiting_.size()))) return false;
  guess_.reset_inputs();
  for (Tableau::Entry& entry : tableau_.entries()) {
    entry = entry_at_origin(entry.index);
    (guess_.inputs.*block_of(entry.index))[place_of(entry.index)] = entry.input();
  }
  return true;
}

Index Pivoting::find_wrong(double threshold) {
  waiting_.clear();
  if (guess_.count_wrong(threshold) == 0) return 0;
  for (Index index = 0; const Block block : both_blocks) {
    for (Index k = 0; k < (guess_.sides.*block).size(); ++k, ++index) {
      const double wanted = (guess_.wanted_sides().*block)[k];
      if (wanted == (guess_.sides.*block)[k] || is_known_[index] != 0) continue;
      Tableau::Entry entry = entry_at_origin(index);
      const double limit = entry.side != 0 ? 0 : wanted > 0 ? entry.lower : entry.upper;
      const double end = (entry.side != 0 ? guess_.multipliers(block) : guess_.values(block))[k];
      waiting_.emplace_back((limit - entry.output()) / (end - entry.output()), index);
    }
  }
  return static_cast<Index>(waiting_.size());
}

bool Pivoting::has_room(Index count) const {
  return tableau_.size() + count <= tableau_.capacity();
}

bool Pivoting::admit(Index count) {
  std::ranges::nth_element(waiting_, waiting_.begin() + count);
  const auto tolerances = [this]() -> const KktVector& {
    for (const Block block : both_blocks) {
      for (Index k = 0; k < (base_.*block).size(); ++k)
        (tolerances_.*block)[k] = column_accuracy * (1 + (guess_.theta().*block)[k]);
    }
    return tolerances_;
  };
  for (auto left = std::span(waiting_).first(count); !left.empty();) {
    stop_if_asked(solver_.resources());
    const std::size_t width = std::min(left.size(), steps_.size());
    for (std::size_t k = 0; k < width; ++k) {
      const Block block = block_of(left[k].second);
      const Index place = place_of(left[k].second);
      right_sides_[k].fill(0);
      (right_sides_[k].*block)[place] = guess_.input_weight(block, place);
    }
    if (!solver_.solve(std::span(right_sides_).first(width), tolerances,
                       std::span(steps_).first(width)))
      return false;
    for (std::size_t k = 0; k < width; ++k) add(left[k].second, steps_[k]);
    left = left.subspan(width);
  }
  return true;
}

void Pivoting::add(Index index, const KktVector& step) {
  const Model& model = guess_.model();
  const double* x = step.x.local().data();
  bool has_product = false;
  const auto output = [&](Index other) {
    const Index k = place_of(other);
    const bool is_active = (base_.*block_of(other))[k] != 0;
    if (other >= variables()) return is_active ? -step.y[k] : line_dot(model.a.local_rows(), k, x);
    if (!is_active) return x[k];
    if (model.q.dense() == nullptr) {
      return line_dot(model.q.local_rows(), k, x) +
             line_dot(model.a_transposed.local_rows(), k, step.y.local().data());
    }
    if (!std::exchange(has_product, true)) {
      Vector forces(model.variables());
      multiply(model.a_transposed, model.a, step.y, forces);
      model.q.apply(step.x, product_);
      product_.add(1, forces);
    }
    return product_[k];
  };
  const std::span<double> column = tableau_.begin_entry();
  std::ranges::transform(tableau_.entries(), column.begin(), output, &Tableau::Entry::index);
  column.back() = output(index);
  tableau_.end_entry(entry_at_origin(index));
  is_known_[index] = 1;
}

double Pivoting::measure_error() {
  double largest = 0;
  for (Tableau::Entry& entry : tableau_.entries()) {
    const Block block = block_of(entry.index);
    const Vector& outputs = entry.is_base_active ? guess_.multipliers(block) : guess_.values(block);
    entry.error = outputs[place_of(entry.index)] - entry.output();
    if (!entry.is_flipped()) continue;
    largest =
        std::max(largest, std::abs(entry.error) /
                              (entry.is_base_active ? guess_.force_size() : guess_.value_size()));
  }
  return largest;
}

int Pivoting::solve(double threshold, double& flops) {
  measure_error();
  const int pivots = tableau_.solve({guess_.value_size(), guess_.force_size()}, threshold, flops);
  guess_.clear_residual();
  for (Tableau::Entry& entry : tableau_.entries()) {
    (guess_.sides.*block_of(entry.index))[place_of(entry.index)] = entry.side;
    guess_.change_input(block_of(entry.index), place_of(entry.index), entry.input());
  }
  return pivots;
}

}  // namespace reschur
