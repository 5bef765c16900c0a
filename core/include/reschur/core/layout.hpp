#pragma once

#include <memory>
#include <span>

#include "reschur/core/communicator.hpp"
#include "reschur/core/compressed_matrix.hpp"

namespace reschur {

namespace detail {
struct TpetraMap;
}

/// How the indices 0..global_size() − 1 are spread over ranks: each owns one run, which may be
/// empty, in rank order. Copies are cheap.
class Layout {
 public:
  Layout() : Layout(0) {}
  /// Collective.
  explicit Layout(Index local_size, const Communicator& communicator = {});
  /// Shares that differ by at most one. Collective.
  static Layout even(Index global_size, const Communicator& communicator);

  const Communicator& communicator() const { return state_->communicator; }
  Index size() const { return first(communicator().rank() + 1) - first(); }
  Index global_size() const { return state_->starts.back(); }
  Index first(int rank) const { return state_->starts[rank]; }
  Index first() const { return first(communicator().rank()); }
  bool owns(Index global) const { return global >= first() && global < first() + size(); }
  int owner(Index global) const;

  /// Copies all ranks' `local` entries into `whole` on the root, and back. Collective.
  void gather(std::span<const double> local, std::span<double> whole) const;
  void scatter(std::span<const double> whole, std::span<double> local) const;

  /// For reschur/core/trilinos.hpp. The map is made when it is first asked for. Collective.
  const detail::TpetraMap& tpetra() const;

 private:
  struct State {
    Communicator communicator;
    std::vector<Index> starts;
    std::vector<Index> counts;
    mutable std::shared_ptr<const detail::TpetraMap> map;
  };
  std::shared_ptr<const State> state_;
};

}  // namespace reschur
