#include "placement.hpp"

#include <fmt/core.h>

#include "reschur/core/ranks/failures.hpp"

namespace reschur {

void Placement::read(const std::vector<double>& values, std::string_view owner,
                     std::string_view name, Block block, Vector& to) const {
  const Communicator& ranks = to.communicator();
  const Index size = is_on_root() ? to.layout().global_size() : to.size();
  together(ranks, [&] {
    if (is_on_root() && !ranks.is_root()) return;
    if (!values.empty() && std::ssize(values) != size) {
      throw Error(
          fmt::format("{}'s {} has {} entries, but needs {}", owner, name, values.size(), size));
    }
    if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
      throw Error(fmt::format("{}'s {} is not finite", owner, name));
  });
  if (is_on_root() ? ranks.broadcast_value(values.empty()) : values.empty()) return;
  if (is_on_root() && ranks.is_distributed())
    return to.layout().scatter(deal(block).to_places(values), to.local());
  std::ranges::copy(values, to.local().begin());
}

std::vector<double> Placement::write(const Vector& from, Block block) const {
  if (is_on_root() && from.communicator().is_distributed())
    return deal(block).to_model(from.gather());
  return {from.local().begin(), from.local().end()};
}

}  // namespace reschur
