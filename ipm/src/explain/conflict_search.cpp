#include "explain/conflict_search.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "checks/certificates.hpp"
#include "driver/termination_criteria.hpp"
#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

using Item = Conflict::Item;

/// A solution holds the factor that each multiplier changes by. These shares of the largest are
/// tried as zero, until the rest is still a certificate. A factor that is only small is near 1 next
/// time.
constexpr double vanishing_shares[] = {1e-5, 1e-8, 1e-11, 0};
/// That is held to far less than a status is, since a member with any part in an equation is
/// needed.
constexpr double allowed_residual = 1e-11;
/// Factors that agree so far show that there is only one certificate. Were there more, the weights
/// would set them apart by a half or so, even in a solve that had stopped short of a vertex.
constexpr double least_agreement = 0.99;
/// Bounds are offered for as long as a round leaves less than this share of the members.
constexpr double promising_share = 0.97;
/// Rounds in a row that remove no member, and do not show that none can go.
constexpr int most_idle_rounds = 5;
/// A factor with full pivoting then takes about a second. A pivot below the second counts as zero.
constexpr double most_dense_entries = 1e6;
constexpr double least_pivot = 0.1 * allowed_residual;

Conflict::Side side_of(double multiplier) {
  return multiplier > 0 ? Conflict::Side::lower : Conflict::Side::upper;
}

class ConflictSearch {
 public:
  ConflictSearch(const Model& model, const Point& certificate)
      : model_(model), centre_(model.variables()) {
    members_ = complete(certificate.y, [&](Index j, double /*z*/) {
                 return certificate.z[j] != 0;
               }).members;
  }

  /// True if what is left is irreducible.
  bool run(const LinearSolve& solve, const std::function<bool()>& should_stop) {
    bool offers_bounds = true;
    for (int idle = 0; members_.size() > 1 && idle < most_idle_rounds;) {
      const Round round = pose(offers_bounds);
      if (should_stop()) return false;
      const Result result = solve(round.problem);
      if (result.status != Status::optimal && !offers_bounds) return finish_densely(should_stop);
      const auto [least, largest] = std::ranges::minmax(result.x);
      if (!offers_bounds && least > least_agreement * largest) return true;
      const auto before = static_cast<double>(members_.size());
      if (result.status != Status::primal_infeasible) shrink(round.candidates, result.x);
      for (std::size_t k = 0;
           k < round.columns.size() && result.status != Status::primal_infeasible; ++k)
        centre_[round.columns[k]] += result.y[k] * round.units[k];
      const auto after = static_cast<double>(members_.size());
      idle = after < before ? 0 : idle + 1;
      offers_bounds = offers_bounds && after < promising_share * before;
    }
    return members_.size() == 1;
  }

  std::vector<Item> items() const {
    std::vector<Item> result;
    for (const Member& member : members_) {
      result.push_back({member.is_row ? Conflict::Kind::row : Conflict::Kind::column, member.index,
                        side_of(member.multiplier)});
    }
    return result;
  }

 private:
  struct Member {
    bool is_row;
    Index index;
    double multiplier;
  };
  struct Certificate {
    std::vector<Member> members;
    /// The largest share of an equation's terms that no member balances.
    double residual = 0;
  };
  /// A linear program, with a variable for each candidate and an equation for each of those
  /// columns.
  struct Round {
    std::vector<Member> candidates;
    std::vector<Index> columns;
    /// The value of a column's variable for a unit of its equation's multiplier.
    std::vector<double> units;
    Problem problem;
  };

  double side(const Member& member) const {
    const auto block = member.is_row ? &KktVector::y : &KktVector::x;
    return bound_for_sign(member.multiplier, (model_.lower.*block)[member.index],
                          (model_.upper.*block)[member.index]);
  }

  /// Calls visit(j, term) for its terms in the equations Aᵀy + z = 0.
  template <class Visit>
  void for_terms(const Member& member, Visit visit) const {
    if (!member.is_row) return visit(member.index, member.multiplier);
    const CompressedMatrix& a = model_.a.local_rows();
    for (Index p = a.starts[member.index]; p < a.starts[member.index + 1]; ++p)
      visit(a.indices[p], member.multiplier * a.values[p]);
  }

  /// The rows that have multipliers, and the bounds that balance them, where is_allowed(j, z).
  template <class Allowed>
  Certificate complete(const Vector& y, Allowed is_allowed) const {
    Vector sums(model_.variables());
    Vector terms = sums;
    model_.a_transposed.apply(y, sums);
    apply_magnitudes(model_.a_transposed, y, terms);
    Certificate result;
    for (Index i = 0; i < y.size(); ++i) {
      if (y[i] != 0) result.members.push_back({true, i, y[i]});
    }
    for (Index j = 0; j < sums.size(); ++j) {
      if (std::abs(sums[j]) <= rounding_share * terms[j]) continue;
      if (const Member bound{false, j, -sums[j]};
          std::isfinite(side(bound)) && is_allowed(j, -sums[j])) {
        result.members.push_back(bound);
      } else {
        result.residual = std::max(result.residual, std::abs(sums[j]) / terms[j]);
      }
    }
    return result;
  }

  bool shrink(const std::vector<Member>& candidates, const std::vector<double>& factors) {
    const double largest = std::ranges::max(factors);
    return std::ranges::any_of(vanishing_shares, [&](double share) {
      return try_factors(candidates, factors, share * largest);
    });
  }

  /// Where the equations are too nearly dependent for the iteration, a dense factor finds their
  /// other solutions. Each of those, with the present one, gives two that lack a member, and one of
  /// the two has a positive value. True if what is left is irreducible.
  bool finish_densely(const std::function<bool()>& should_stop) {
    while (!should_stop()) {
      const Problem problem = pose(false).problem;
      if (1.0 * problem.rows() * problem.columns() > most_dense_entries) return false;
      Eigen::MatrixXd equations = Eigen::MatrixXd::Zero(problem.rows(), problem.columns());
      for_each_entry(problem.a, [&](Index k, Index j, double value) { equations(j, k) = value; });
      equations.bottomRows(1).setOnes();
      Eigen::FullPivLU<Eigen::MatrixXd> factor(equations);
      if (factor.setThreshold(least_pivot).isInjective()) return true;
      const Eigen::ArrayXd other = factor.kernel().col(0);
      const auto lacks_one = [&](const Eigen::ArrayXd& factors) {
        return shrink(std::vector(members_), {factors.begin(), factors.end()});
      };
      if (!lacks_one(other - other.minCoeff()) && !lacks_one(other.maxCoeff() - other))
        return false;
      if (std::ssize(members_) == problem.columns()) return false;
    }
    return false;
  }

  /// With the candidates whose factors are above `least`, if those still cannot all hold.
  bool try_factors(const std::vector<Member>& candidates, const std::vector<double>& factors,
                   double least) {
    Point kept(model_);
    for (std::size_t k = 0; k < candidates.size(); ++k) {
      const auto [is_row, index, multiplier] = candidates[k];
      if (factors[k] > least) (is_row ? kept.y : kept.z)[index] += factors[k] * multiplier;
    }
    Certificate found = complete(kept.y, [&](Index j, double z) { return z * kept.z[j] > 0; });
    double value = 0;
    double terms = 0;
    for (const Member& member : found.members) {
      value += member.multiplier * side(member);
      terms += std::abs(member.multiplier * side(member));
    }
    if (found.residual > allowed_residual ||
        !(value > TerminationCriteria::least_farkas_margin * terms) ||
        found.members.size() > members_.size()) {
      return false;
    }
    members_ = std::move(found.members);
    return true;
  }

  /// Maximises the certificate's value, for a given weighted sum of the factors. As those are
  /// relative, small multipliers are dear, and the solution has few members. One bound can often
  /// stand in for a long tail of rows with ever smaller multipliers, so the columns' others may be
  /// offered.
  Round pose(bool offers_bounds) {
    Round round;
    round.candidates = members_;
    std::vector<double> terms(model_.variables().size());
    double value = 0;
    for (const Member& member : members_) {
      for_terms(member, [&](Index j, double term) { terms[j] += std::abs(term); });
      value += member.multiplier * side(member);
    }
    std::vector<Index> equations(terms.size());
    for (Index j = 0; j < std::ssize(terms); ++j) {
      if (terms[j] == 0) continue;
      equations[j] = static_cast<Index>(round.columns.size());
      round.columns.push_back(j);
      round.units.push_back(value / terms[j]);
      for (const double sign : {1, -1}) {
        const Member bound{false, j, sign * terms[j] / 2};
        if (offers_bounds && std::abs(side(bound)) < least_far_bound)
          round.candidates.push_back(bound);
      }
    }

    Problem& problem = round.problem;
    problem.sense = Sense::maximize;
    problem.row_lower.resize(round.columns.size() + 1);
    for (const Member& member : round.candidates) {
      double gain = member.multiplier * side(member);
      for_terms(member, [&](Index j, double term) {
        if (term != 0) problem.a.append(equations[j], term / terms[j]);
        gain -= term * centre_[j];
      });
      const double weight = 1 + static_cast<double>(random_()) / std::minstd_rand::max();
      problem.a.append(problem.rows() - 1, weight);
      problem.a.end_line();
      if (problem.c.size() < members_.size()) problem.row_lower.back() += weight;
      problem.c.push_back(gain / value);
    }
    problem.row_upper = problem.row_lower;
    problem.lower.assign(problem.c.size(), 0);
    problem.upper.assign(problem.c.size(), infinity);
    return round;
  }

  const Model& model_;
  std::vector<Member> members_;
  /// A point that nearly meets the members. Sides are taken from there, so that a certificate's
  /// value is no small difference of large terms.
  Vector centre_;
  std::minstd_rand random_;
};

}  // namespace

std::optional<Conflict> find_conflict(const Model& model, const Vector& y, const LinearSolve& solve,
                                      const std::function<bool()>& should_stop) {
  for (const auto block : both_blocks) {
    const Conflict::Kind kind =
        block == &KktVector::y ? Conflict::Kind::row : Conflict::Kind::column;
    for (Index k = 0; k < (model.lower.*block).size(); ++k) {
      if ((model.lower.*block)[k] <= (model.upper.*block)[k]) continue;
      std::vector<Item> items{{kind, k, Conflict::Side::lower}, {kind, k, Conflict::Side::upper}};
      // An empty row breaks one of its sides by itself.
      if (block == &KktVector::y && model.a.local_rows().length(k) == 0)
        items.erase(items.begin() + (model.lower.y[k] > 0 ? 1 : 0));
      return Conflict{Status::primal_infeasible, items, true};
    }
  }
  const Proof proof = prove_infeasible(model, y, TerminationCriteria::least_farkas_margin);
  if (!proof.certificate) return std::nullopt;
  ConflictSearch search(model, *proof.certificate);
  const bool is_irreducible = search.run(solve, should_stop);
  return Conflict{Status::primal_infeasible, search.items(), is_irreducible};
}

Conflict describe_ray(const std::vector<double>& ray) {
  Conflict conflict{Status::dual_infeasible};
  for (Index j = 0; j < std::ssize(ray); ++j) {
    if (std::abs(ray[j]) >= least_named)
      conflict.items.push_back({Conflict::Kind::column, j, side_of(-ray[j])});
  }
  return conflict;
}

}  // namespace reschur
