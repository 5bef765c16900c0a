// The constraint preconditioner, with a new incomplete factor of S at every iteration.

#include "reschur/core/problem.hpp"
#include "strategies/strategies.hpp"

namespace reschur {
namespace {

/// The share of a diagonal seed's iterations that an incomplete one leaves.
constexpr double incomplete_share = 0.2;
/// It is promising only with this share of inequalities, and with curvature. Without that, the rows
/// that become active are as hard as equalities, and it is a last resort.
constexpr double promising_inequality_share = 0.9;

}  // namespace

Estimate estimate_schur(const EstimateRequest& request) {
  if (request.has_complete_seed) return estimate_exact(request);
  KktAnalysis& analysis = request.analysis;
  Estimate estimate = estimate_exact({analysis, false, true});
  const bool is_promising = analysis.bounds().inequality_share > promising_inequality_share &&
                            analysis.bounds().flat_variables == 0 &&
                            analysis.system().q.global_entries() > 0;
  estimate.iterations += diagonal_iterations;
  if (!is_promising) estimate.iterations = infinity;
  estimate.inherited_share = std::max(estimate.inherited_share, incomplete_share);
  estimate.basis = Estimate::Basis::analysis;
  estimate.strength = Estimate::Strength::approximate;
  return estimate;
}

void register_inexact(Registry& registry) {
  add_composition(registry, "inexact", "A new incomplete factor of S at every iteration",
                  seed_options("incomplete", "incomplete"), compose_fresh_schur);
}

}  // namespace reschur
