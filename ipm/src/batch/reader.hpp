#pragma once

#include <array>

#include "reschur/core/convert.hpp"
#include "reschur/ipm/batch.hpp"

namespace reschur {

/// One of the vectors of the data, wherever it is kept.
struct VectorPart {
  const char* name;
  std::vector<double> Problem::*shared;
  std::vector<double> Batch::*stacked;
  Vector DistributedProblem::*converted;
  std::vector<double> Gradient::*of_each;
  std::vector<double> BatchGradient::*gradient;
  /// A value that no check refuses.
  double harmless;
};
extern const std::array<VectorPart, 5> vector_parts;

/// Problem k's entries of an array that holds `size` for each; none if that is empty.
template <class Values>
auto part_of(Values& all, Index k, std::size_t size) {
  return all.empty() ? std::span(all) : std::span(all).subspan(k * size, size);
}

/// Throws Error unless the array is empty, or has that many entries for each problem.
void require_stacked(std::string_view name, const std::vector<double>& all, const Batch& batch,
                     std::size_t size);
/// Refuses arrays of the wrong size and indices out of range.
void validate_shape(const Batch& batch);
/// With values that no check refuses in place of all that are not shared.
Problem shared_data(const Batch& batch);

/// Converts a batch's problems, for one thread. What they share is converted once.
class BatchReader {
 public:
  /// The batch must outlive this, and have a valid shape.
  explicit BatchReader(const Batch& batch) : batch_(batch) {}
  /// Valid until the next call.
  const DistributedProblem& read(Index k);

 private:
  const Batch& batch_;
  Converter converter_;
  bool has_read_ = false;
};

}  // namespace reschur
