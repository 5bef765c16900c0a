#include "reschur/preconditioners/cost_model.hpp"

#include <algorithm>
#include <cmath>

#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// Passes over the vectors in one Krylov iteration, in a constraint preconditioner, and in an
/// iteration of conjugate gradients.
constexpr double krylov_vector_passes = 12;
constexpr double preconditioner_vector_passes = 5;
constexpr double gradient_vector_passes = 8;
/// The calls of one iteration, whatever its size, cost as much as this many sparse entries.
constexpr double call_overhead = 500;
/// A dense symmetric product reads 4 bytes for each entry, where a sparse one reads 12.
constexpr double dense_entry_share = 1.0 / 3;
/// Threads share a loop only if it is long, and an iteration has about this many.
constexpr double loops_per_iteration = 10;

double dimension(const KktSystem& system) {
  return 1.0 * system.a.rows().global_size() + system.a.columns().global_size();
}

/// An iteration has this many reductions, with the roll calls of its products.
constexpr double reductions_per_iteration = 7;

double communication_work(const KktSystem& system) {
  const int ranks = system.communicator().size();
  if (ranks == 1) return 0;
  const double ghosts =
      system.q.global_ghosts() + system.a.global_ghosts() + system.a_transposed.global_ghosts();
  return reductions_per_iteration * std::log2(ranks) * work::message +
         sizeof(double) * ghosts / ranks * work::sent_byte;
}

double work_of(const KktSystem& system, double entries) {
  const double own = entries / system.communicator().size();
  const int threads = loop_threads(static_cast<std::ptrdiff_t>(own / loops_per_iteration));
  return own * work::sparse_entry / work::memory_speedup(threads) + communication_work(system);
}

double krylov_entries(const KktSystem& system) {
  return hessian_entries(system) + 2 * system.a.global_entries() +
         krylov_vector_passes * dimension(system) + call_overhead;
}

}  // namespace

double hessian_entries(const KktSystem& system) {
  const auto* dense = system.q.dense();
  return dense != nullptr ? dense_entry_share * dense->order() * dense->order()
                          : system.q.global_entries();
}

double krylov_iteration_work(const KktSystem& system) {
  return work_of(system, krylov_entries(system));
}

double schur_iteration_work(const KktSystem& system) {
  return work_of(system, krylov_entries(system) + 2 * system.a.global_entries() +
                             preconditioner_vector_passes * dimension(system));
}

double reduced_iteration_work(const KktSystem& system, double entries, double size) {
  return work_of(system, entries + gradient_vector_passes * size + call_overhead);
}

double dense_work(double flops) {
  return flops * work::dense_flop / work::speedup(LoopThreads::current());
}

double guess_factor_work(KktAnalysis& analysis, Factored factored, double size) {
  const KktSystem& system = analysis.system();
  double flops = analysis.factor_flops(factored);
  if (const auto* dense = system.q.dense(); dense != nullptr && factored != Factored::rows) {
    // Sparse code sorts and moves each entry several times, in about this many flops' time.
    constexpr double entry_flops = 1000;
    flops += std::pow(dense->order(), 3) / 3 + entry_flops * system.q.global_entries();
  }
  const int ranks = system.communicator().size();
  if (ranks > 1 && flops == 0) return 0;
  // A factor has about half the entries that equal columns would have. Each entry and each row has
  // overheads, of this many sparse entries.
  constexpr double entry_overhead = 8;
  constexpr double row_overhead = 150;
  const double rows = size / ranks;
  const double overheads = entry_overhead * std::sqrt(flops * rows) / 2 + row_overhead * rows;
  return dense_work(flops + overheads * work::sparse_entry / work::dense_flop);
}

}  // namespace reschur
