#pragma once

#include <string_view>
#include <vector>

#include "model.hpp"
#include "reschur/core/ranks/partition.hpp"

namespace reschur {

/// Between a caller's arrays and a model's vectors. All functions are collective.
class Placement {
 public:
  /// Each rank's arrays hold its own entries.
  Placement() = default;
  /// The root's hold all, which were dealt out so. The partition must outlive this.
  explicit Placement(const Partition& partition) : partition_(&partition) {}

  bool is_on_root() const { return partition_ != nullptr; }
  /// An empty array leaves `to` as it is. Throws Error, with the owner and the name, unless the
  /// array has the right size and is finite.
  void read(const std::vector<double>& values, std::string_view owner, std::string_view name,
            Block block, Vector& to) const;
  template <class Arrays>
  Point read(const Arrays& arrays, std::string_view owner, const Model& model) const {
    Point point(model);
    read(arrays.x, owner, "x", &KktVector::x, point.x);
    read(arrays.y, owner, "y", &KktVector::y, point.y);
    read(arrays.z, owner, "z", &KktVector::x, point.z);
    return point;
  }
  std::vector<double> write(const Vector& from, Block block) const;

 private:
  const Deal& deal(Block block) const {
    return block == &KktVector::x ? partition_->variables : partition_->rows;
  }

  const Partition* partition_ = nullptr;
};

}  // namespace reschur
