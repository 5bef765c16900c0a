#include "iteration/sides.hpp"

#include <cmath>

namespace reschur {

Sides::Sides(const Model& model) {
  std::size_t finite = 0;
  for (const Vector* bounds : {&model.lower.x, &model.lower.y, &model.upper.x, &model.upper.y}) {
    finite += std::ranges::count_if(bounds->local(), [](double b) { return std::isfinite(b); });
  }
  place.reserve(finite);
  sign.reserve(finite);
  bound.reserve(finite);
  add_block(model, &KktVector::x, fixed_variables);
  of_variables = size();
  variable_stretches_ = stretches.size();
  add_block(model, &KktVector::y, equalities);
  global_size = model.communicator().sum(size());
  constexpr std::ptrdiff_t entries_per_side = 4;
  loop_size_ = entries_per_side * size() + model.variables().size() + model.rows().size();
}

void Sides::add_block(const Model& model, Vector KktVector::*block, std::vector<Index>& equal) {
  const Vector& lower = model.lower.*block;
  const Vector& upper = model.upper.*block;
  const auto add_side = [&](Index k, float direction, double limit) {
    if (std::isinf(limit)) return;
    place.push_back(k);
    sign.push_back(direction);
    bound.push_back(direction * limit);
  };
  for (Index begin = 0, end = 0; begin < lower.size(); begin = end) {
    end = begin + std::min(Stretch::most_places, lower.size() - begin);
    const Index first = size();
    const auto first_equal = static_cast<Index>(equal.size());
    for (Index k = begin; k < end; ++k) {
      if (lower[k] == upper[k]) {
        equal.push_back(k);
      } else {
        add_side(k, 1, lower[k]);
        add_side(k, -1, upper[k]);
      }
    }
    stretches.push_back(
        {block, begin, end, first, size(), first_equal, static_cast<Index>(equal.size())});
  }
}

}  // namespace reschur
