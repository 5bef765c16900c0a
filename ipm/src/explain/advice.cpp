#include "explain/advice.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>

#include "reschur/core/dense_symmetric.hpp"

namespace reschur {
namespace {

/// Coefficients that span more than this leave a sum of their terms under half of its digits.
constexpr double wide_range = 1e8;

/// The longest of the rows and of the variables' columns, since a factor fills in with its square.
std::string describe_longest(const Model& model, const Names& names) {
  struct Line {
    Index length = -1;
    Index index = 0;
    bool is_row = false;
  } longest;
  for (Index j = 0; j < model.variables().size(); ++j) {
    const auto* dense = model.q.dense();
    const Index in_q = dense == nullptr ? model.q.local_rows().length(j)
                       : std::ranges::binary_search(dense->members(), j) ? dense->order()
                                                                         : 1;
    const Index length = in_q + model.a_transposed.local_rows().length(j);
    if (length > longest.length) longest = {length, model.variables().first() + j, false};
  }
  for (Index i = 0; i < model.rows().size(); ++i) {
    const Index length = model.a.local_rows().length(i);
    if (length > longest.length) longest = {length, model.rows().first() + i, true};
  }
  longest =
      std::ranges::max(model.communicator().gather_all(std::vector{longest}), {}, &Line::length);
  if (longest.length < 0) return "the model is empty";
  return fmt::format("{} has the most entries, {}",
                     (longest.is_row ? names.row : names.column)(longest.index), longest.length);
}

/// The least and the largest magnitude in a row or a column of A.
std::array<double, 2> find_range(const Model& model, const EntryCheck::Worst& line) {
  const SparseMatrix& matrix = line.is_row ? model.a : model.a_transposed;
  std::array<double, 2> range{-infinity, 0};
  if (matrix.rows().owns(line.index)) {
    const CompressedMatrix& lines = matrix.local_rows();
    const Index k = line.index - matrix.rows().first();
    for (Index p = lines.starts[k]; p < lines.starts[k + 1]; ++p) {
      const double size = std::abs(lines.values[p]);
      if (size > 0) range = {std::max(range[0], -size), std::max(range[1], size)};
    }
  }
  model.communicator().max(range);
  return {-range[0], range[1]};
}

std::string remedy_for_stall(const SolveState& state, const EntryCheck::Worst& worst) {
  const auto [least, largest] = find_range(state.model, worst);
  if (largest > wide_range * least) {
    return fmt::format(
        "its coefficients run from {:.0e} to {:.0e}, so change the units, or drop those that are "
        "only rounding",
        least, largest);
  }
  if (worst.error < state.criteria.tolerance) {
    return "what is left may be the rounding of large terms that cancel, so give such differences "
           "variables of their own, or raise ipm.tolerance";
  }
  if (state.cache.is_unproved())
    return "Q may not be convex, which a larger ipm.convexity.iterations would tell";
  if (worst.is_row && !worst.is_pair)
    return "the model may be nearly infeasible there, so loosen that row, or raise ipm.tolerance";
  return "look for a missing bound or an odd unit there, or try preconditioner.type: direct or a "
         "larger ipm.tolerance";
}

}  // namespace

std::string advise(SolveState& state, Status ending, const Point& point) {
  const char* const limit = ending == Status::time_limit ? "ipm.time_limit" : "ipm.max_iterations";
  if (ending == Status::out_of_memory) {
    return fmt::format(
        "advice: a factor may take {:.3g} MB, and {}; raise memory_limit, set preconditioner.type "
        "to "
        "auto or inexact, or give long sums variables of their own",
        state.resources.memory / 1e6, describe_longest(state.model, state.names));
  }
  if (state.journal.iteration() < 0 && ending == Status::time_limit) {
    return fmt::format("advice: the time ran out while {}, and {}; raise {}",
                       state.journal.activity(), describe_longest(state.model, state.names), limit);
  }
  const EntryCheck::Worst worst = state.judge.find_worst(point);
  const bool needs_longer = ending != Status::numerical_failure && !state.has_stalled;
  return fmt::format("advice: {}; {}", worst.describe(state.names),
                     needs_longer ? fmt::format("the run had not stalled, so raise {}", limit)
                                  : remedy_for_stall(state, worst));
}

}  // namespace reschur
