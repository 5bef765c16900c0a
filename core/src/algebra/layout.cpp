#include "reschur/core/layout.hpp"

#include <algorithm>
#include <limits>

#include "algebra/tpetra.hpp"
#include "ranks/transport.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur {

Layout::Layout(Index local_size, const Communicator& communicator) {
  if (!communicator.is_distributed()) {
    state_ = std::make_shared<State>(State{communicator, {0, local_size}});
    return;
  }
  State state{communicator, {0}, std::vector<Index>(communicator.size())};
  check_in(communicator);
  transport::share_count(communicator, local_size, state.counts.data());
  for (const Index count : state.counts) {
    if (count > std::numeric_limits<Index>::max() - state.starts.back()) {
      throw Error("the problem has more than 2147483647 rows and columns");
    }
    state.starts.push_back(state.starts.back() + count);
  }
  state_ = std::make_shared<State>(std::move(state));
}

Layout Layout::even(Index global_size, const Communicator& communicator) {
  const Index extra = communicator.rank() < global_size % communicator.size() ? 1 : 0;
  return Layout(global_size / communicator.size() + extra, communicator);
}

int Layout::owner(Index global) const {
  const auto after = std::ranges::upper_bound(state_->starts, global);
  return static_cast<int>(after - state_->starts.begin()) - 1;
}

void Layout::gather(std::span<const double> local, std::span<double> whole) const {
  if (!communicator().is_distributed()) {
    std::ranges::copy(local, whole.begin());
    return;
  }
  check_in(communicator());
  transport::gather(communicator(), local, whole.data(),
                    {state_->counts.data(), state_->starts.data()});
}

void Layout::scatter(std::span<const double> whole, std::span<double> local) const {
  if (!communicator().is_distributed()) {
    std::ranges::copy(whole, local.begin());
    return;
  }
  check_in(communicator());
  transport::scatter(communicator(), whole.data(), {state_->counts.data(), state_->starts.data()},
                     local);
}

const detail::TpetraMap& Layout::tpetra() const {
#ifdef RESCHUR_HAS_TRILINOS
  if (communicator().any(!state_->map)) state_->map = detail::make_map(*this);
  return *state_->map;
#else
  throw Error(lack_of("Trilinos"));
#endif
}

}  // namespace reschur
