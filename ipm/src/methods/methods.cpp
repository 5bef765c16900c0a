#include "methods/methods.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "checks/certificates.hpp"

namespace reschur {
namespace {

/// A converging iteration halves some error every few steps. A factor nearer to 1 would let one
/// that only creeps use up the iteration limit.
constexpr double progress_factor = 0.5;
/// A relative residual below this is mostly rounding, and its halving is no progress.
constexpr double least_watched_residual = 1e-10;

}  // namespace

void SolveState::strike_used_keys(const KktSolver& kkt) {
  if (idle_keys.empty()) return;
  const std::vector<std::string> idle = kkt.idle_keys();
  std::erase_if(idle_keys,
                [&](const std::string& key) { return std::ranges::count(idle, key) == 0; });
}

bool SolveState::try_farkas(const Vector& y, double margin) {
  const Proof proof = prove_infeasible(model, presolve.farkas_multipliers(y), margin);
  if (proof.rules_out_optimum && margin >= TerminationCriteria::clear_farkas_margin)
    rules_out_optimum = true;
  return (farkas = proof.certificate).has_value();
}

bool SolveState::try_ray(const Vector& x, double margin) {
  const Proof proof = prove_unbounded(model, presolve.ray(x), margin);
  if (proof.rules_out_optimum && margin >= TerminationCriteria::clear_ray_margin)
    rules_out_optimum = true;
  return (ray = proof.certificate).has_value();
}

bool SolveState::try_negative_curvature(const std::function<Vector()>& step) {
  Convexity& convexity = cache.convexity().value();
  if (convexity.unproved) convexity.flaw = find_negative_curvature(model.q, presolve.ray(step()));
  return convexity.flaw.has_value();
}

Outcome::End iterate(InteriorPoint& iteration, SolveState& state, const char* phase, int patience,
                     const std::function<bool()>& is_done) {
  std::array<double, 3> records{infinity, infinity, infinity};
  for (int idle = 0; idle <= patience;) {
    if (state.journal.iteration() >= state.settings.max_iterations) return Outcome::End::limit;
    if (!iteration.advance()) {
      // An indefinite matrix makes the solves fail, and then no step shows it.
      if (Convexity& convexity = state.cache.convexity().value(); convexity.unproved)
        convexity.flaw = seek_negative_curvature(state.model.q, state.resources);
      return Outcome::End::failed;
    }
    const Measures& measures = iteration.measures();
    state.journal.record(measures, iteration.mu(), iteration.report(), phase);
    if (is_done() || std::isinf(measures.worst_residual())) return Outcome::End::failed;
    ++idle;
    const auto watch = [&](double& record, double error, double least) {
      if (!(error > least && error < progress_factor * record)) return;
      record = error;
      idle = 0;
    };
    watch(records[0], measures.residuals.primal, least_watched_residual);
    watch(records[1], measures.residuals.dual, least_watched_residual);
    watch(records[2], measures.residuals.gap, 0);
  }
  return Outcome::End::stalled;
}

}  // namespace reschur
