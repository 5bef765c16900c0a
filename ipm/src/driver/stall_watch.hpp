#pragma once

#include <array>

#include "reschur/core/problem.hpp"

namespace reschur {

/// Counts the iterations since any measure of error last halved.
class StallWatch {
 public:
  /// Zero stands for a measure whose progress does not count now.
  using Errors = std::array<double, 7>;

  /// The first `settling` iterates set no record: far from the central path, an error can be small
  /// by accident, and would not be beaten until near the end.
  explicit StallWatch(int settling = 0) : settling_(settling) { best_.fill(infinity); }

  int idle_iterations(const Errors& errors) {
    if (settling_ > 0) {
      --settling_;
      return 0;
    }
    ++idle_;
    for (std::size_t k = 0; k < errors.size(); ++k) {
      if (errors[k] > 0 && errors[k] < progress_factor * best_[k]) {
        best_[k] = errors[k];
        idle_ = 0;
      }
    }
    return idle_;
  }

 private:
  /// A converging iteration halves some error every few steps. A factor nearer to 1 would let one
  /// that only creeps use up the iteration limit.
  static constexpr double progress_factor = 0.5;

  int settling_;
  Errors best_{};
  int idle_ = 0;
};

}  // namespace reschur
