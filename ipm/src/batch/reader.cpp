#include "batch/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "reschur/core/validate.hpp"

namespace reschur {

const std::array<VectorPart, 5> vector_parts{{
    {"c", &Problem::c, &Batch::c, &DistributedProblem::c, &Gradient::c, &BatchGradient::c, 0},
    {"row_lower", &Problem::row_lower, &Batch::row_lower, &DistributedProblem::row_lower,
     &Gradient::row_lower, &BatchGradient::row_lower, -infinity},
    {"row_upper", &Problem::row_upper, &Batch::row_upper, &DistributedProblem::row_upper,
     &Gradient::row_upper, &BatchGradient::row_upper, infinity},
    {"lower", &Problem::lower, &Batch::lower, &DistributedProblem::lower, &Gradient::lower,
     &BatchGradient::lower, -infinity},
    {"upper", &Problem::upper, &Batch::upper, &DistributedProblem::upper, &Gradient::upper,
     &BatchGradient::upper, infinity},
}};

void require_stacked(std::string_view name, const std::vector<double>& all, const Batch& batch,
                     std::size_t size) {
  if (all.empty() || all.size() == batch.count * size) return;
  throw Error(fmt::format("{} has {} entries, but needs {} for each of {} problems", name,
                          all.size(), size, batch.count));
}

void validate_shape(const Batch& batch) {
  if (batch.count < 0) throw Error(fmt::format("a batch cannot have {} problems", batch.count));
  validate_shape(batch.shared);
  require_stacked("q", batch.q, batch, batch.shared.q.indices.size());
  require_stacked("a", batch.a, batch, batch.shared.a.indices.size());
  require_stacked("constant", batch.constant, batch, 1);
  for (const VectorPart& part : vector_parts)
    require_stacked(part.name, batch.*part.stacked, batch, (batch.shared.*part.shared).size());
}

Problem shared_data(const Batch& batch) {
  Problem problem = batch.shared;
  if (!batch.q.empty()) problem.q = {};
  if (!batch.a.empty()) problem.a = {};
  if (!batch.constant.empty()) problem.constant = 0;
  for (const VectorPart& part : vector_parts) {
    if (!(batch.*part.stacked).empty()) std::ranges::fill(problem.*part.shared, part.harmless);
  }
  return problem;
}

const DistributedProblem& BatchReader::read(Index k) {
  const Problem& shared = batch_.shared;
  const bool had_read = std::exchange(has_read_, false);
  const auto given = [&](const CompressedMatrix& matrix,
                         const std::vector<double>& stacked) -> Converter::Given {
    if (stacked.empty()) return had_read ? Converter::Given() : view_of(matrix);
    return CompressedView{matrix.starts, matrix.indices,
                          part_of(stacked, k, matrix.indices.size())};
  };
  converter_.convert(shared, given(shared.q, batch_.q), given(shared.a, batch_.a), false);
  has_read_ = true;
  DistributedProblem& problem = converter_.latest();
  for (const VectorPart& part : vector_parts) {
    const std::span own = (problem.*part.converted).local();
    std::ranges::copy(part_of(batch_.*part.stacked, k, own.size()), own.begin());
  }
  if (!batch_.constant.empty()) problem.constant = batch_.constant[k];
  return problem;
}

}  // namespace reschur
