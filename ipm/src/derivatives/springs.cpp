#include "derivatives/springs.hpp"

#include "checks/entry_check.hpp"
#include "reschur/core/sparse_operand.hpp"

namespace reschur {
namespace {

/// A slack and a multiplier that are both below this share of their terms may be rounding errors.
constexpr double least_clear_share = 1e-10;
/// At a weakly active bound an interior point leaves the two about equal. At any other, one of them
/// falls with their product.
constexpr double least_clear_ratio = 1e3;

}  // namespace

Springs find_springs(const Model& model, const Point& optimum) {
  Vector activities(model.rows());
  multiply(model.a, model.a_transposed, optimum.x, activities);
  EntryCheck check(model);
  const Sizes& sizes = check.sizes_at(optimum);
  Springs springs{model.make_vector(), model.make_vector()};
  for (const Block block : both_blocks) {
    const bool is_row = block == &KktVector::y;
    const Vector& values = is_row ? activities : optimum.x;
    const Vector& multipliers = is_row ? optimum.y : optimum.z;
    const Vector& value_sizes = is_row ? sizes.equations.y : sizes.unknowns.x;
    const Vector& multiplier_sizes = is_row ? sizes.unknowns.y : sizes.equations.x;
    for (Index k = 0; k < values.size(); ++k) {
      const double lower = (model.lower.*block)[k], upper = (model.upper.*block)[k];
      const double multiplier = multipliers[k];
      (springs.lower_share.*block)[k] = share_of_equality(multiplier);
      if (lower == upper) {
        (springs.stiffness.*block)[k] = infinity;
        continue;
      }
      const double above = std::max(0.0, values[k] - lower),
                   below = std::max(0.0, upper - values[k]);
      const double slack = (multiplier > 0   ? above
                            : multiplier < 0 ? below
                                             : std::min(above, below)) /
                           value_sizes[k];
      const double force = std::abs(multiplier) / multiplier_sizes[k];
      if (force > std::max(slack, least_clear_share)) (springs.stiffness.*block)[k] = infinity;
      const auto [less, more] = std::minmax(slack, force);
      springs.is_weak =
          springs.is_weak || more <= std::max(least_clear_share, least_clear_ratio * less);
    }
  }
  springs.is_weak = model.communicator().any(springs.is_weak);
  return springs;
}

}  // namespace reschur
