#include "reschur/preconditioners/analysis.hpp"

#include <algorithm>

#include "analysis/spread_guess.hpp"
#include "meshes/state_operator.hpp"
#include "parts.hpp"
#include "reductions/folding.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

PrimalForm find_primal_form(const KktSystem& system) {
  const Folding folding(system);
  enum Count { size, entries, joining, equalities, kinds };
  std::array<double, kinds> counts{};
  counts[size] = static_cast<double>(std::ranges::count(folding.roles, Folding::Role::kept));
  for (Index i = 0; i < folding.term_lengths.size(); ++i) {
    counts[entries] += folding.term_lengths[i];
    if (folding.term_lengths[i] < 2) continue;
    ++counts[joining];
    if (folding.softeners[i] == 0 && system.theta2[i] <= system.dual_regularization)
      ++counts[equalities];
  }
  system.communicator().sum(counts);
  return {counts[size], counts[entries], counts[joining], counts[equalities]};
}

ControlForm find_control_form(const KktSystem& system) {
  const auto found = find_state_operator(system.a, system.a_transposed);
  if (!found) return {};
  // One without a cost or a bound had better be a state that is not observed.
  const double strays = sum_over(found->rows.size(), [&](Index j) {
    return is_flat(system, j) && found->rows[j] < 0 ? 1.0 : 0.0;
  });
  if (system.communicator().any(strays > 0)) return {};
  return {found->matrix.global_entries(), found->is_symmetric};
}

}  // namespace

BoundKinds::BoundKinds(const KktSystem& system) {
  std::array counts{
      sum_over(system.theta1.size(), [&](Index j) { return is_flat(system, j) ? 1.0 : 0.0; }),
      sum_over(system.theta2.size(),
               [&](Index i) { return system.theta2[i] > system.dual_regularization ? 1.0 : 0.0; })};
  system.communicator().sum(counts);
  flat_variables = static_cast<Index>(counts[0]);
  inequality_share = counts[1] / std::max(1, system.a.rows().global_size());
}

void KktAnalysis::attach(const KktSystem& system, Change change) {
  system_ = &system;
  if (change == Change::pattern) factor_flops_ = {};
  control_form_.reset();
  restart();
}

void KktAnalysis::restart() {
  bounds_.reset();
  primal_form_.reset();
}

const KktSystem& KktAnalysis::system() const { return *system_; }
double KktAnalysis::variables() const { return system_->a.columns().global_size(); }
double KktAnalysis::rows() const { return system_->a.rows().global_size(); }

const BoundKinds& KktAnalysis::bounds() { return bounds_ ? *bounds_ : bounds_.emplace(*system_); }

/// Each equality needs a variable of its own to be soft.
double KktAnalysis::least_primal_equalities() {
  const CompressedMatrix& columns = system_->a_transposed.local_rows();
  const double slacks = system_->communicator().sum(
      sum_over(columns.lines(), [&](Index j) { return columns.length(j) == 1 ? 1.0 : 0.0; }));
  return std::max(0.0, (1 - bounds().inequality_share) * rows() - slacks);
}

bool KktAnalysis::may_be_control() {
  return rows() > 0 && rows() <= variables() && bounds().flat_variables < rows() &&
         (bounds().flat_variables == 0 || system_->q.global_entries() > 0) &&
         system_->q.dense() == nullptr;
}

const PrimalForm& KktAnalysis::primal_form() {
  return primal_form_ ? *primal_form_ : primal_form_.emplace(find_primal_form(*system_));
}

const ControlForm& KktAnalysis::control_form() {
  static constexpr ControlForm none;
  if (!may_be_control()) return none;
  return control_form_ ? *control_form_ : control_form_.emplace(find_control_form(*system_));
}

double KktAnalysis::factor_flops(Factored factored) {
  std::optional<double>& flops = factor_flops_[static_cast<std::size_t>(factored)];
  return flops ? *flops : flops.emplace(guess_flops(*system_, factored));
}

}  // namespace reschur
