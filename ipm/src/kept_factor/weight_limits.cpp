#include "kept_factor/weight_limits.hpp"

#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// A bound's two weights are this, and its reciprocal, in units. A step leaves the second's share
/// of its residual, and a correction for a jump loses as many digits, so half of them all is best.
constexpr double stiff = 1e8;
/// A variable with curvature needs less to keep K definite. This is the share of its own.
constexpr double curvature_share = 1e-10;

}  // namespace

ActiveSetWeights::ActiveSetWeights(double unit, double share)
    : least{share * unit / stiff, share / (unit * stiff)}, held{stiff * unit, stiff / unit} {}

/// Only equalities, and free variables, get no more than the regularisation.
void ActiveSetWeights::fill(const Model& model, const Vector& curvatures, const KktVector& sides,
                            KktVector& weights) const {
  for_indices(weights.x.size(),
              [*this, lower = data_of(model.lower.x), upper = data_of(model.upper.x),
               side = data_of(sides.x), curvature = data_of(curvatures),
               theta = weights.x.local()](Index j) {
                const bool is_free = (lower[j] == -infinity) & (upper[j] == infinity);
                const double flat = is_free ? least.variable : 2 * least.variable;
                const double own = curvature_share * curvature[j];
                const double loose = own > 0 ? (own < least.variable ? own : least.variable) : flat;
                theta[j] = side[j] != 0 ? held.variable : loose;
              });
  for_indices(weights.y.size(),
              [*this, lower = data_of(model.lower.y), upper = data_of(model.upper.y),
               side = data_of(sides.y), theta = weights.y.local()](Index i) {
                const double tight = lower[i] == upper[i] ? least.row : 2 * least.row;
                theta[i] = side[i] != 0 ? tight : held.row;
              });
}

}  // namespace reschur
