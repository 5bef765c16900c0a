#include "selection/outlooks.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/spread_guess.hpp"
#include "parts.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/mpi_session.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/factorization/builtin.hpp"

namespace reschur::outlooks {
namespace {

using Basis = Estimate::Basis;
using Strength = Estimate::Strength;

// The Krylov iterations of one interior point iteration, all empirical. They only decide what is
// tried first: `auto` goes by the counts that it sees from then on.

/// Two solves of about seven iterations, when only Q's entries off the diagonal are left to them.
constexpr double coupled_iterations = 15;
/// What an incomplete seed adds to that, and what a diagonal one takes. The latter takes twice as
/// many if most weights can grow without bound.
constexpr double incomplete_iterations = 100;
constexpr double diagonal_iterations = 100;
constexpr double nystrom_iterations = 15;
constexpr double product_iterations = 25;
/// Under multigrid, on a mesh of any size.
constexpr double cycle_iterations = 18;
constexpr double product_cycle_iterations = 25;
/// A diagonal seed is as quick up to a million nodes, and needs no set-up, so it goes first.
constexpr double cycle_risk = 2;
/// The nodes up to which the other counts hold on a mesh.
constexpr double small_mesh = 3e4;
/// A smaller model is solved in the time that MPI takes to start.
constexpr double least_multigrid_size = 2e4;
/// Those are divided by the share of the rows that have a control, or by this.
constexpr double least_controlled_share = 0.1;
/// The share of a rougher strategy's iterations that are due to Q, and remain under a complete
/// factor of S; and the share that remains under a better Hessian or seed.
constexpr double remaining_share = 1.0 / 3;
constexpr double improved_share = 0.1;

/// An incomplete seed is promising only with this share of inequalities, and with curvature.
/// Without it, the rows that become active are as hard as equalities.
constexpr double promising_inequality_share = 0.9;
/// The factor of K is the safer one, so another must be clearly cheaper. Free variables without
/// curvature swamp all other columns in S, so with those it must be cheaper by far.
constexpr double reduced_risk = 1.5;
constexpr double flat_risk = 10;
/// With fewer rows than this share of the variables, S hardly helps with Q.
constexpr double few_rows_share = 0.05;
/// Free variables without curvature are infinite weights in the dual form, as equalities without a
/// slack are in the primal. The heavy correction takes them if they are at most this many, or a
/// small share of a smaller model.
constexpr double most_infinite_weights = 100;
constexpr double infinite_weight_share = 0.05;
/// The primal matrix is worth an analysis of its own if it has at most this share of the rows'
/// number.
constexpr double primal_size_share = 0.75;

double rows_of(const KktSystem& system) { return system.a.rows().global_size(); }
double variables_of(const KktSystem& system) { return system.a.columns().global_size(); }

bool are_few(double infinite_weights, double size) {
  return infinite_weights <= std::min(most_infinite_weights, infinite_weight_share * size);
}

double dense_work(double flops) {
  return flops * work::dense_flop / work::speedup(LoopThreads::current());
}

/// Of a factor with so many rows, from its flops. It has about half the entries that equal columns
/// would have. Each entry and each row has overheads, of this many sparse entries.
double sparse_factor_work(double flops, double size) {
  constexpr double entry_overhead = 8;
  constexpr double row_overhead = 150;
  const double overheads = entry_overhead * std::sqrt(flops * size) / 2 + row_overhead * size;
  return dense_work(flops + overheads * work::sparse_entry / work::dense_flop);
}

/// The same for flops that guess_flops() has given.
double guessed_work(const KktSystem& system, double flops, double size) {
  const int ranks = system.communicator().size();
  return ranks > 1 && flops == 0 ? 0 : sparse_factor_work(flops, size / ranks);
}

double guess_schur_work(Findings& findings) {
  return guessed_work(findings.system(), findings.schur_flops(), rows_of(findings.system()));
}

/// Of a factor that has Q in it, and so many rows.
double guess_coupled_work(const KktSystem& system, bool keeps_rows, double size) {
  double flops = guess_flops(system, keeps_rows ? Factored::both : Factored::variables);
  if (const auto* dense = system.q.dense()) {
    // Sparse code sorts and moves each entry several times, in about this many flops' time.
    constexpr double entry_flops = 1000;
    flops += std::pow(dense->order(), 3) / 3 + entry_flops * system.q.global_entries();
  }
  return guessed_work(system, flops, size);
}

/// Completes the estimate of a complete factor. `guess` gives the work of making it.
template <class Guess>
Estimate with_factor(Estimate estimate, bool closely, Guess guess) {
  estimate.basis = closely ? Basis::guess : Basis::lower_bound;
  estimate.setup_work = closely ? guess() : 0;
  return estimate;
}

/// If the rows can be soft at all: each equality needs a variable of its own for that.
bool may_have_soft_rows(const KktSystem& system, const Structure& structure) {
  const CompressedMatrix& columns = system.a_transposed.local_rows();
  const double slacks = system.communicator().sum(
      sum_over(columns.lines(), [&](Index j) { return columns.length(j) == 1 ? 1.0 : 0.0; }));
  return are_few((1 - structure.inequality_share) * rows_of(system) - slacks, variables_of(system));
}

/// With a mass matrix that is not lumped, Q's part of the iterations and the seed's multiply.
bool may_be_control(Findings& findings) {
  const KktSystem& system = findings.system();
  return rows_of(system) > 0 && rows_of(system) <= variables_of(system) &&
         findings.structure().flat_variables == 0 && system.q.is_diagonal();
}

/// What the iterations under a rough seed are multiplied by in the control of a PDE. Its operator
/// enters S twice, so they grow with the square of a cubic mesh's side, and with each cut between
/// ranks.
double mesh_growth(Findings& findings) {
  const KktSystem& system = findings.system();
  const double growth = std::max(1.0, std::pow(rows_of(system) / small_mesh, 2.0 / 3)) *
                        (1 + std::log2(system.communicator().size()));
  return growth > 1 && may_be_control(findings) && findings.control_counts().operator_entries > 0
             ? growth
             : 1;
}

/// If the entries off the diagonal are mostly negative, and nearly cancel it. Classical multigrid
/// is made for that, and a more dominant diagonal needs none.
bool is_like_a_laplacian(const SparseMatrix& q) {
  constexpr double least_negative_share = 0.9;
  std::array<double, 2> sums{};
  for (const double value : q.local_rows().values) sums[value < 0 ? 1 : 0] += std::abs(value);
  q.rows().communicator().sum(sums);
  return sums[1] >= least_negative_share * sums[0];
}

}  // namespace

Estimate direct(Findings& findings, bool closely) {
  const KktSystem& system = findings.system();
  return with_factor({.iteration_work = schur_iteration_work(system),
                      .iterations = direct_iterations,
                      .strength = Strength::exact},
                     closely, [&] {
                       // A diagonal Q adds nothing to the fill.
                       return system.q.is_diagonal()
                                  ? guess_schur_work(findings)
                                  : guess_coupled_work(system, true,
                                                       rows_of(system) + variables_of(system));
                     });
}

Estimate schur(Findings& findings, bool closely) {
  const KktSystem& system = findings.system();
  const Structure& structure = findings.structure();
  Estimate estimate{.iteration_work = schur_iteration_work(system),
                    .iterations = direct_iterations,
                    .strength = Strength::constraint,
                    .risk = structure.flat_variables > 0 ? flat_risk : reduced_risk};
  if (!system.q.is_diagonal()) {
    const bool has_few_rows = rows_of(system) < few_rows_share * variables_of(system);
    estimate.iterations = has_few_rows ? diagonal_iterations : coupled_iterations;
    estimate.inherited_share = has_few_rows ? 1 : remaining_share;
  }
  return with_factor(estimate, closely, [&] { return guess_schur_work(findings); });
}

Estimate incomplete_schur(Findings& findings, bool /*closely*/) {
  const KktSystem& system = findings.system();
  const Structure& structure = findings.structure();
  Estimate estimate = schur(findings, false);
  const bool is_promising = structure.inequality_share > promising_inequality_share &&
                            structure.flat_variables == 0 && system.q.global_entries() > 0;
  estimate.iterations += incomplete_iterations;
  if (!is_promising) estimate.iterations = infinity;
  estimate.inherited_share = std::max(estimate.inherited_share, remaining_share);
  estimate.setup_work = 0;
  estimate.basis = Basis::analysis;
  estimate.strength = Strength::approximate;
  return estimate;
}

Estimate primal(Findings& findings, bool closely) {
  const KktSystem& system = findings.system();
  const Structure& structure = findings.structure();
  if (system.q.dense() != nullptr || !may_have_soft_rows(system, structure))
    return {.applies = false};
  double size = 0;
  if (closely) {
    const PrimalCounts& counts = findings.primal_counts();
    size = counts.size;
    if (!are_few(counts.equalities, counts.size) ||
        counts.size > primal_size_share * rows_of(system))
      return {.applies = false};
  }
  return with_factor({.iteration_work = schur_iteration_work(system),
                      .iterations = direct_iterations,
                      .strength = Strength::constraint},
                     closely, [&] { return guess_coupled_work(system, false, size); });
}

Estimate dual_diagonal(Findings& findings, bool /*closely*/) {
  const KktSystem& system = findings.system();
  const Structure& structure = findings.structure();
  const double rows = rows_of(system);
  // With a rough Hessian as well, the preconditioned K has complex eigenvalues, and SQMR is lost.
  if (!system.q.is_diagonal() || !are_few(structure.flat_variables, rows) ||
      rows < few_rows_share * variables_of(system))
    return {.applies = false};
  const CompressedMatrix& columns = system.a_transposed.local_rows();
  std::array counts{
      sum_over(columns.lines(), [&](Index j) { return columns.length(j) > 1 ? 1.0 : 0.0; }),
      sum_over(columns.lines(), [&](Index j) {
        return columns.length(j) > 1 && system.q_diagonal[j] == 0 ? 1.0 : 0.0;
      })};
  system.communicator().sum(counts);
  const double entries = 2 * (system.a.global_entries() + variables_of(system));
  return {.iteration_work = reduced_iteration_work(system, entries, rows),
          .iterations = diagonal_iterations * (1 + counts[1] / std::max(1.0, counts[0])) *
                        mesh_growth(findings),
          .strength = Strength::diagonal,
          .risk = reduced_risk};
}

Estimate primal_diagonal(Findings& findings, bool closely) {
  const KktSystem& system = findings.system();
  const Structure& structure = findings.structure();
  if (!may_have_soft_rows(system, structure)) return {.applies = false};
  const auto iteration_work = [&](double entries, double size) {
    const double fixed = system.q.is_diagonal() ? 0 : hessian_entries(system);
    return reduced_iteration_work(system, fixed + 2 * (entries + rows_of(system)), size);
  };
  Estimate estimate{.iterations = diagonal_iterations,
                    .basis = closely ? Basis::analysis : Basis::lower_bound,
                    .strength = Strength::diagonal,
                    .risk = reduced_risk};
  // Folding leaves about a third of the entries at least.
  constexpr double least_kept_share = 1.0 / 3;
  estimate.iteration_work = iteration_work(least_kept_share * system.a.global_entries(),
                                           least_kept_share * variables_of(system));
  if (!closely) return estimate;
  const PrimalCounts& counts = findings.primal_counts();
  estimate.applies = are_few(counts.equalities, counts.size);
  estimate.iteration_work = iteration_work(counts.entries, counts.size);
  if (rows_of(system) >= few_rows_share * variables_of(system))
    estimate.iterations *= (1 + counts.unbounded_share) * mesh_growth(findings);
  return estimate;
}

Estimate nystrom(Findings& findings, bool /*closely*/) {
  const KktSystem& system = findings.system();
  const Structure& structure = findings.structure();
  const auto* dense = system.q.dense();
  // S is as good as dense, so the rows must be few.
  if (dense == nullptr || rows_of(system) > dense->order()) return {.applies = false};
  const double rank = nystrom_rank(system.q);
  const double order = dense->order();
  const double size = rank + rows_of(system);
  const double factor_flops = 4 * order * order * rank / expected_factorizations;
  return {.setup_work = dense_work(factor_flops + size * size * (order + size / 3)),
          .iteration_work = schur_iteration_work(system) +
                            reduced_iteration_work(system, 2 * rank * order + size * size, 0),
          .iterations = nystrom_iterations,
          .inherited_share = improved_share,
          .strength = Strength::approximate,
          .risk = structure.flat_variables > 0 ? reduced_risk : 1};
}

Estimate control(Findings& findings, bool closely) {
  if (!may_be_control(findings)) return {.applies = false};
  const KktSystem& system = findings.system();
  const double rows = rows_of(system);
  Estimate estimate{
      .iteration_work = reduced_iteration_work(system, 2 * system.a.global_entries(), rows),
      .iterations = product_iterations,
      .inherited_share = improved_share,
      .basis = closely ? Basis::analysis : Basis::lower_bound,
      .strength = Strength::approximate};
  if (!closely) return estimate;
  const ControlCounts& counts = findings.control_counts();
  if (counts.operator_entries == 0) return {.applies = false};
  // Where a row has no control, D vanishes, and an incomplete factor of K alone is a poor one.
  estimate.iterations /= std::max(least_controlled_share, counts.controlled_share);
  estimate.iterations *= mesh_growth(findings);
  // An incomplete factor is about one triangle of the operator, and each of two solves reads it
  // twice.
  estimate.iteration_work +=
      2 * counts.operator_entries * work::sparse_entry / system.communicator().size();
  return estimate;
}

MeshForm mesh_form(Findings& findings) {
  if (may_be_control(findings) && findings.control_counts().operator_entries > 0)
    return MeshForm::product;
  return may_have_soft_rows(findings.system(), findings.structure()) ? MeshForm::primal
                                                                     : MeshForm::dual;
}

Estimate multigrid(Findings& findings, bool closely) {
  const KktSystem& system = findings.system();
  if (variables_of(system) < least_multigrid_size || system.q.dense() != nullptr ||
      !is_mpi_at_hand(system.communicator()))
    return {.applies = false};
  const bool is_control = may_be_control(findings);
  if (!is_control && system.q.is_diagonal()) return {.applies = false};
  const double ranks = system.communicator().size();
  double entries = is_control ? system.a.global_entries() - variables_of(system) + rows_of(system)
                              : system.q.global_entries();
  Estimate estimate{.iterations = is_control ? product_cycle_iterations : cycle_iterations,
                    .basis = closely ? Basis::analysis : Basis::lower_bound,
                    .strength = Strength::constraint,
                    .risk = is_control ? 1 : cycle_risk};
  if (is_control) {
    estimate.iteration_work =
        reduced_iteration_work(system, 2 * system.a.global_entries(), rows_of(system));
    if (closely) entries = findings.control_counts().operator_entries;
    estimate.applies = !closely || entries > 0;
  } else {
    const Estimate diagonal = primal_diagonal(findings, closely);
    estimate.iteration_work = diagonal.iteration_work;
    estimate.applies = diagonal.applies &&
                       rows_of(system) < few_rows_share * variables_of(system) &&
                       (!closely || is_like_a_laplacian(system.q));
  }
  const FactorCost cost = multigrid_cost(entries / ranks);
  estimate.setup_work = cost.factor_work;
  estimate.iteration_work += (is_control ? 2 : 1) * cost.solve_work;
  estimate.bytes = cost.bytes;
  return estimate;
}

}  // namespace reschur::outlooks
