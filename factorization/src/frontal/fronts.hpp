#pragma once

#include <vector>

#include "frontal/front.hpp"
#include "symbolic/panel_pattern.hpp"
#include "symbolic/schedule.hpp"

namespace reschur {

/// The panels at the bottom of the tree that are factored as fronts. A front passes all that its
/// subtree adds to later rows on to its parent, in one matrix that is still in the cache. Done
/// panel by panel, those additions would be many, tiny, and all over the memory.
class Fronts {
 public:
  /// None of the `barred` panels is a front. The pattern must outlive this.
  Fronts(const PanelPattern& pattern, const std::vector<Index>& barred);

  bool contains(Index k) const { return roles_[k] != Role::none; }
  /// If panel k's update is for its parent, which is a front too.
  bool is_inner(Index k) const { return roles_[k] == Role::inner; }
  /// If it is kept for later panels that are not fronts.
  bool keeps_update(Index k) const { return roles_[k] == Role::root; }
  FrontUpdate update(Index k) const {
    const Panel& panel = pattern_.panels.list[k];
    return {updates_.get() + offsets_[k], panel.height - panel.width};
  }

  /// Makes room for the updates. Each thread then takes its panels in order, and thread 0 the top.
  void allocate(const Schedule& schedule);
  /// Writes panel k of L. The signs and rotations are the panel's own. Returns the first repaired
  /// pivot's place in it, or −1. Diagonal entries are multiplied by `diagonal_scale`.
  template <class T>
  int factor(Index k, int thread, const double* input, double diagonal_scale, signed char* signs,
             Rotation* rotations, T* values);

 private:
  enum class Role : char {
    none,
    inner,
    root,
    /// Makes no update: later panels read its columns, as they do any other panel's.
    silent,
  };

  void list_children();

  const PanelPattern& pattern_;
  std::vector<Role> roles_;
  std::vector<std::size_t> offsets_;
  LargeArray<double> updates_;
  /// By parents.
  std::vector<Index> child_starts_;
  std::vector<FrontChild> children_;
  std::vector<std::uint16_t> places_;
  /// For each thread.
  std::vector<LargeArray<double>> spaces_;
};

}  // namespace reschur
