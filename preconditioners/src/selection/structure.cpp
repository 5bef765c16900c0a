#include "selection/structure.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace reschur {
namespace {

/// Passes over the vectors in one Krylov iteration, and in a constraint preconditioner.
constexpr double krylov_vector_passes = 12;
constexpr double preconditioner_vector_passes = 5;
/// The calls of one iteration, whatever its size, cost as much as this many sparse entries.
constexpr double call_overhead = 500;
/// Two solves of about seven iterations, when only Q's entries off the diagonal are left to them.
constexpr double coupled_iterations = 15;
/// A node is dense from five times the root of their number (half of AMD's threshold), and from 50.
constexpr double dense_node_factor = 5;
constexpr Index least_dense_degree = 50;

/// Breadth-first search in the graph of K, whose nodes are the variables and then the rows.
class LevelSearch {
 public:
  LevelSearch(const KktSystem& system, bool with_hessian)
      : system_(system),
        with_hessian_(with_hessian),
        variables_(system.theta1.size()),
        seen_(variables_ + system.theta2.size(), 0),
        // Orderings put dense nodes last; a search through one would see a single huge level.
        dense_(std::max(least_dense_degree,
                        static_cast<Index>(dense_node_factor * std::sqrt(seen_.size())))) {}

  /// The flops of a dense factorisation of each component's widest level.
  double separator_flops() {
    double flops = 0;
    for (Index start = 0; start < std::ssize(seen_); ++start) {
      if (seen_[start] != 0) continue;
      seen_[start] = 1;
      std::vector<Index> level{start};
      double widest = 0;
      while (!level.empty()) {
        const auto separates = [&](Index node) { return with_hessian_ || node >= variables_; };
        widest = std::max(widest, static_cast<double>(std::ranges::count_if(level, separates)));
        level = next_level(level);
      }
      flops += widest * widest * widest / 3;
    }
    return flops;
  }

 private:
  std::vector<Index> next_level(const std::vector<Index>& level) {
    std::vector<Index> next;
    const auto follow = [&](const SparseMatrix& matrix, Index line, Index offset) {
      const CompressedMatrix& rows = matrix.local_rows();
      if (rows.length(line) > dense_) return;
      for (Index p = rows.starts[line]; p < rows.starts[line + 1]; ++p) {
        const Index node = offset + rows.indices[p];
        if (seen_[node] == 0) next.push_back(node);
        seen_[node] = 1;
      }
    };
    for (const Index node : level) {
      if (node >= variables_) {
        follow(system_.a, node - variables_, 0);
        continue;
      }
      follow(system_.a_transposed, node, variables_);
      if (with_hessian_) follow(system_.q, node, 0);
    }
    return next;
  }

  const KktSystem& system_;
  bool with_hessian_;
  Index variables_;
  std::vector<char> seen_;
  Index dense_;
};

double dimension(const KktSystem& system) {
  return 1.0 * system.a.rows().global_size() + system.a.columns().global_size();
}

}  // namespace

double krylov_iteration_work(const KktSystem& system) {
  const double entries = system.q.global_entries() + 2 * system.a.global_entries() +
                         krylov_vector_passes * dimension(system) + call_overhead;
  return entries * work::sparse_entry / system.communicator().size();
}

double schur_iteration_work(const KktSystem& system) {
  const double entries =
      2 * system.a.global_entries() + preconditioner_vector_passes * dimension(system);
  return krylov_iteration_work(system) +
         entries * work::sparse_entry / system.communicator().size();
}

double schur_iterations(const KktSystem& system) {
  const auto diagonal = system.q_diagonal.local();
  const auto on_diagonal = std::ranges::count_if(diagonal, [](double value) { return value != 0; });
  const bool is_diagonal =
      system.communicator().sum(static_cast<double>(on_diagonal)) == system.q.global_entries();
  return is_diagonal ? direct_iterations : coupled_iterations;
}

Structure::Structure(const KktSystem& system) {
  std::array<double, 2> counts{};
  for (Index j = 0; j < system.theta1.size(); ++j) {
    const bool is_free = system.theta1[j] <= system.primal_regularization;
    if (is_free && system.q_diagonal[j] == 0) ++counts[0];
  }
  for (const double theta : system.theta2.local()) {
    if (theta > system.dual_regularization) ++counts[1];
  }
  system.communicator().sum(counts);
  flat_variables = static_cast<Index>(counts[0]);
  inequality_share = counts[1] / std::max(1, system.a.rows().global_size());
}

double guess_factor_work(const KktSystem& system, bool with_hessian) {
  // A search across ranks would cost more than it tells, so there the analysis is never put off.
  if (system.communicator().is_distributed()) return 0;
  return LevelSearch(system, with_hessian).separator_flops() * work::dense_flop;
}

}  // namespace reschur
