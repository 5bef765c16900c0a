#include "multigrid/coarsening.hpp"

#include <cmath>

#include "reschur/core/scramble.hpp"

namespace reschur::multigrid {
namespace {

/// A link is strong from this share of the geometric mean of its two nodes' strongest. So no
/// aggregate spans a jump of more than about 30 in the coefficients.
constexpr double strong_share = 0.25;
/// Where less than this is left of a constant after a Jacobi step, the smoother needs no help.
constexpr double least_smoothness = 0.2;
/// A level that is not this much smaller costs more than it gains.
constexpr double least_coarsening = 2;
/// On a mesh, a node meets a few aggregates. On a graph without locality each neighbour is in
/// another, and a smoothed prolongation would fill the coarse matrix.
constexpr double most_met_share = 0.7;
constexpr int power_steps = 4;

constexpr Index no_aggregate = -1;

/// A root and its strong neighbours make an aggregate, and the nodes between join the nearest.
/// Returns their number.
template <int B>
Index aggregate(const BlockRows<B>& links, const std::vector<Block<B>>& constants,
                std::vector<Index>& aggregates) {
  // By squares.
  std::vector<double> thresholds(links.size());
  for_rows(links, [&](Index i) {
    double most = 0;
    for (const auto& link : links[i]) most = std::max(most, link.block().squaredNorm());
    const bool is_smooth = constants[i].trace() > B * least_smoothness;
    thresholds[i] = is_smooth ? strong_share * std::sqrt(most) : HUGE_VAL;
  });
  const auto strength = [&](Index i, const auto& link) {
    return link.block().squaredNorm() / (thresholds[i] * thresholds[link.index]);
  };
  aggregates.assign(links.size(), no_aggregate);
  Index count = 0;
  for (Index i = 0; i < links.size(); ++i) {
    const auto is_taken = [&](const auto& link) {
      return aggregates[link.index] != no_aggregate && strength(i, link) >= 1;
    };
    if (aggregates[i] != no_aggregate || std::isinf(thresholds[i]) ||
        std::ranges::any_of(links[i], is_taken))
      continue;
    for (const auto& link : links[i]) {
      if (strength(i, link) >= 1) aggregates[i] = aggregates[link.index] = count;
    }
    if (aggregates[i] == count) ++count;
  }
  const std::vector<Index> cores = aggregates;
  for (Index i = 0; i < links.size(); ++i) {
    if (cores[i] != no_aggregate) continue;
    double most = 0;
    for (const auto& link : links[i]) {
      if (cores[link.index] == no_aggregate || !(strength(i, link) > most)) continue;
      most = strength(i, link);
      aggregates[i] = cores[link.index];
    }
  }
  return count;
}

/// An estimate of the largest eigenvalue of D⁻¹A, from below.
template <int B>
double jacobi_radius(const NodeMatrix<B>& matrix) {
  std::vector<Node<B>> v(matrix.size());
  std::vector<Node<B>> next(matrix.size());
  for_rows(matrix.others, [&](Index i) {
    // The scale gives each node the same energy.
    for (int c = 0; c < B; ++c)
      v[i][c] = probe_entry(B * i + c) / std::sqrt(matrix.diagonal[i].trace());
  });
  double radius = 1;
  for (int step = 0; step < power_steps; ++step, v.swap(next)) {
    const int parts = matrix.others.threads();
    const auto energies = [&](int part) {
      Eigen::Vector2d sums(0, 0);
      const Index end = split_point(0, matrix.size(), part + 1, parts);
      for (Index i = split_point(0, matrix.size(), part, parts); i < end; ++i) {
        const Node<B> sum = matrix.diagonal[i] * v[i] + product<B>(matrix.others[i], v);
        next[i] = matrix.inverses[i] * sum;
        sums += Eigen::Vector2d(sum.dot(next[i]), sum.dot(v[i]));
      }
      return sums;
    };
    const Eigen::Vector2d sums = fold_parts(parts, energies, std::plus<Eigen::Vector2d>());
    if (sums[1] > 0) radius = std::max(radius, sums[0] / sums[1]);
  }
  return radius;
}

}  // namespace

template <int B>
bool Coarsening<B>::build(const NodeMatrix<B>& fine, NodeMatrix<B>& coarse) {
  const int threads = fine.others.threads();
  // One Jacobi step takes from the constants whatever a bound or a contact holds fast.
  std::vector<Block<B>> constants(fine.size());
  for_rows(fine.others, [&](Index i) {
    Block<B> sum = Block<B>::Zero();
    for (const auto& link : fine.others[i]) sum -= link.block();
    constants[i] = fine.inverses[i] * sum;
  });
  std::vector<Index> aggregates;
  const Index count = aggregate(fine.others, constants, aggregates);
  if (count == 0 || least_coarsening * count > fine.size()) return false;

  const auto prolong = [&](double damping) {
    prolongation.build(fine.size(), count, threads, [&](Index i, auto& row) {
      if (aggregates[i] != no_aggregate) row[aggregates[i]] = (1 - damping) * constants[i];
      if (damping == 0 || aggregates[i] == no_aggregate) return;
      const Block<B> factor = damping * fine.inverses[i];
      for (const auto& link : fine.others[i]) {
        if (const Index other = aggregates[link.index]; other != no_aggregate)
          row[other] -= factor * (link.block() * constants[link.index]);
      }
    });
  };
  prolong(4 / (3 * jacobi_radius(fine)));
  if (prolongation.entries() > most_met_share * fine.others.entries() + fine.size()) prolong(0);
  restriction.transpose(prolongation, count);
  image.build(fine.size(), count, threads, [&](Index i, auto& row) {
    if (prolongation[i].empty()) return;
    const auto add = [&](const Block<B>& factor, Index j) {
      for (const auto& entry : prolongation[j]) row[entry.index] += factor * entry.block();
    };
    add(fine.diagonal[i], i);
    for (const auto& link : fine.others[i]) add(link.block(), link.index);
  });
  coarse.diagonal.resize(count);
  coarse.others.build(count, count, threads, [&](Index k, auto& row) {
    Block<B> own = Block<B>::Zero();
    for (const auto& share : restriction[k]) {
      const Block<B> factor = share.block();
      for (const auto& entry : image[share.index])
        (entry.index == k ? own : row[entry.index]) += factor * entry.block();
    }
    coarse.diagonal[k] = (own + own.transpose()) / 2;
  });
  return true;
}

template struct Coarsening<1>;
template struct Coarsening<2>;
template struct Coarsening<3>;

}  // namespace reschur::multigrid
