#include <algorithm>
#include <cmath>
#include <utility>

#include "presolve/multiples.hpp"
#include "presolve/stage.hpp"

namespace reschur {
namespace {

/// Costs are equal if they agree to the roundings of a quotient.
constexpr double equal_cost_tolerance = 1e-15;

class ParallelColumns : public Stage {
 public:
  /// A variable whose column is `ratio` times its group's first, and its cost in that one's units.
  struct Member {
    Index column;
    double ratio;
    double cost;
  };

  /// Returns how many of the group's variables are now fixed.
  int simplify(Model& model, std::vector<Member>& group) {
    std::ranges::stable_sort(group, {}, &Member::cost);
    const auto size = static_cast<int>(group.size());
    fix_beyond_unbounded(model, group, 1);
    std::ranges::reverse(group);
    fix_beyond_unbounded(model, group, -1);
    std::ranges::reverse(group);
    int left = 0;
    for (const Member* kept = nullptr; const Member& member : group) {
      if (model.lower.x[member.column] == model.upper.x[member.column]) continue;
      if (kept != nullptr &&
          member.cost - kept->cost <= equal_cost_tolerance * std::abs(member.cost)) {
        merge(model, kept->column, member.column, member.ratio / kept->ratio);
      } else {
        kept = &member;
        ++left;
      }
    }
    return size - left;
  }

  Point restore(Point point, Meaning meaning) const override {
    for (auto latest = merges_.rbegin(); latest != merges_.rend(); ++latest) {
      Merge merge = *latest;
      for (double* bound :
           {&merge.kept.lower, &merge.kept.upper, &merge.gone.lower, &merge.gone.upper}) {
        if (meaning == Meaning::ray && std::isfinite(*bound)) *bound = 0;
      }
      const double sum = point.x[merge.kept.column];
      const double first_try = merge.gone.clamp(0);
      const double kept = merge.kept.clamp(sum - merge.ratio * first_try);
      point.x[merge.kept.column] = kept;
      point.x[merge.gone.column] = kept == sum - merge.ratio * first_try
                                       ? first_try
                                       : merge.gone.clamp((sum - kept) / merge.ratio);
      point.z[merge.gone.column] = merge.ratio * point.z[merge.kept.column];
    }
    return point;
  }

  Point reduce(Point point) const override {
    for (const Merge& merge : merges_) {
      point.x[merge.kept.column] += merge.ratio * std::exchange(point.x[merge.gone.column], 0);
    }
    return point;
  }

 private:
  struct Variable {
    double clamp(double value) const { return std::clamp(value, lower, upper); }
    Index column;
    double lower;
    double upper;
  };
  /// The kept variable now stands for kept + ratio · gone.
  struct Merge {
    Variable kept;
    Variable gone;
    double ratio;
  };

  /// If a member can move in a direction without end, those after it, which are no better for that,
  /// go as far as they can in the other.
  static void fix_beyond_unbounded(Model& model, const std::vector<Member>& group, int direction) {
    bool is_beyond = false;
    for (const auto [j, ratio, cost] : group) {
      double& ahead = (direction * ratio > 0 ? model.upper : model.lower).x[j];
      const double behind = (direction * ratio > 0 ? model.lower : model.upper).x[j];
      if (is_beyond && std::isfinite(behind)) ahead = behind;
      is_beyond = is_beyond || std::isinf(ahead);
    }
  }

  void merge(Model& model, Index kept, Index gone, double ratio) {
    Vector& lower = model.lower.x;
    Vector& upper = model.upper.x;
    merges_.push_back({{kept, lower[kept], upper[kept]}, {gone, lower[gone], upper[gone]}, ratio});
    lower[kept] += ratio * (ratio > 0 ? lower : upper)[gone];
    upper[kept] += ratio * (ratio > 0 ? upper : lower)[gone];
    lower[gone] = upper[gone] = 0;
  }

  std::vector<Merge> merges_;
};

}  // namespace

Simplified merge_parallel_columns(const Model& model) {
  const std::vector<bool> is_linear = find_linear_variables(model);
  std::vector<char> is_candidate(is_linear.size());
  for (Index j = 0; j < model.c.size(); ++j) {
    is_candidate[j] = is_linear[j] && model.lower.x[j] < model.upper.x[j] ? 1 : 0;
  }
  std::vector<Multiple> multiples = find_multiples(model.a_transposed.local_rows(), is_candidate);
  if (multiples.empty()) return Simplified();
  std::ranges::stable_sort(multiples, {}, &Multiple::leader);
  auto stage = std::make_unique<ParallelColumns>();
  Simplified result{model};
  std::vector<ParallelColumns::Member> group;
  for (auto next = multiples.begin(); next != multiples.end();) {
    const Index leader = next->leader;
    group.assign(1, {leader, 1, model.c[leader]});
    for (; next != multiples.end() && next->leader == leader; ++next) {
      group.push_back({next->line, next->ratio, model.c[next->line] / next->ratio});
    }
    result.gain += stage->simplify(result.model, group);
  }
  if (result.gain > 0) result.stage = std::move(stage);
  return result;
}

}  // namespace reschur
