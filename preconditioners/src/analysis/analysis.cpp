#include "selection/findings.hpp"

#include <algorithm>
#include <array>

#include "analysis/spread_guess.hpp"
#include "meshes/state_operator.hpp"
#include "reductions/folding.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {

PrimalCounts::PrimalCounts(const KktSystem& system) {
  const Folding folding(system);
  std::array<double, 5> counts{
      static_cast<double>(std::ranges::count(folding.roles, Folding::Role::kept))};
  for (Index i = 0; i < folding.term_lengths.size(); ++i) {
    counts[1] += folding.term_lengths[i];
    if (folding.term_lengths[i] < 2) continue;
    ++counts[2];
    if (folding.curved_softeners[i] == 0) ++counts[3];
    if (folding.softeners[i] == 0 && system.theta2[i] <= system.dual_regularization) ++counts[4];
  }
  system.communicator().sum(counts);
  size = counts[0];
  entries = counts[1];
  unbounded_share = counts[3] / std::max(1.0, counts[2]);
  equalities = counts[4];
}

ControlCounts::ControlCounts(const KktSystem& system) {
  const auto found = find_state_operator(system.a, system.a_transposed);
  if (!found) return;
  const CompressedMatrix& rows = system.a.local_rows();
  const double controlled = sum_over(rows.lines(), [&](Index i) {
    return rows.length(i) > found->matrix.local_rows().length(i) ? 1.0 : 0.0;
  });
  operator_entries = found->matrix.global_entries();
  controlled_share = system.communicator().sum(controlled) / system.a.rows().global_size();
}

void Findings::attach(const KktSystem& system, bool has_new_pattern) {
  system_ = &system;
  if (has_new_pattern) schur_flops_.reset();
  control_counts_.reset();
  restart();
}

void Findings::restart() {
  structure_.reset();
  primal_counts_.reset();
}

const Structure& Findings::structure() {
  return structure_ ? *structure_ : structure_.emplace(*system_);
}

const PrimalCounts& Findings::primal_counts() {
  return primal_counts_ ? *primal_counts_ : primal_counts_.emplace(*system_);
}

double Findings::schur_flops() {
  if (!schur_flops_) schur_flops_ = guess_flops(*system_, Factored::rows);
  return *schur_flops_;
}

const ControlCounts& Findings::control_counts() {
  return control_counts_ ? *control_counts_ : control_counts_.emplace(*system_);
}

}  // namespace reschur
