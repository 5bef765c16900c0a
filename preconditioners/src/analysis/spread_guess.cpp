// On several ranks, each searches its own block, and what joins it to the others is a separator.

#include "analysis/spread_guess.hpp"

#include <algorithm>

#include "reschur/core/compressed.hpp"
#include "reschur/factorization/fill_guess.hpp"

namespace reschur {
namespace {

/// With fewer entries, gathering and ordering the pattern takes some milliseconds.
constexpr double least_guessed_entries = 2e4;

/// The entries of a rank's rows in its own columns.
struct OwnPart {
  explicit OwnPart(const SparseMatrix& matrix) : lines(own_block(matrix)) {
    for (Index i = 0; i < lines.lines(); ++i)
      cut_lines += lines.length(i) < matrix.local_rows().length(i) ? 1 : 0;
  }

  CompressedMatrix lines;
  double cut_lines = 0;
};

}  // namespace

double guess_flops(const KktSystem& system, Factored factored) {
  const bool has_q = factored != Factored::rows && system.q.dense() == nullptr;
  KktGraph graph{.keeps_variables = factored != Factored::rows,
                 .keeps_rows = factored != Factored::variables};
  const Communicator& ranks = system.communicator();
  if (!ranks.is_distributed()) {
    graph.q = has_q ? &system.q.local_rows() : nullptr;
    graph.a = &system.a.local_rows();
    graph.a_transposed = &system.a_transposed.local_rows();
    return guess_factor_flops(graph);
  }
  if (system.q.global_entries() + system.a.global_entries() < least_guessed_entries) return 0;
  const OwnPart q(system.q);
  const OwnPart a(system.a);
  const OwnPart a_transposed(system.a_transposed);
  graph.q = has_q ? &q.lines : nullptr;
  graph.a = &a.lines;
  graph.a_transposed = &a_transposed.lines;
  // Either kind of node separates, and for Q one side of the cut does. A front has a rank's part of
  // the separator and as much of its neighbours', and two ranks count it.
  const double front =
      2 * std::min(a.cut_lines, a_transposed.cut_lines) + (has_q ? q.cut_lines : 0);
  return ranks.sum(guess_factor_flops(graph) + front * front * front / 3 / 2) / ranks.size();
}

}  // namespace reschur
