// Each reduction is found with the bounds that the earlier ones have left, so none rests on a bound
// that another has dropped.

#include "presolve/activity.hpp"
#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// A bound that is this many times a variable's range hides that range in its noise.
constexpr double most_noise_share = 1e-9;

class Tightening : public Stage {
 public:
  explicit Tightening(const Model& model) : a_(model.a.local_rows()) {}

  /// Returns the gain.
  double run(Model& model) {
    std::vector<Index> loose;
    for (Index i = 0; i < a_.lines(); ++i) {
      if (examine_row(model, i)) loose.push_back(i);
    }
    fix_dominated_columns(model);
    for (const Index i : loose) drop_implied_bounds(model, i);
    return gain_;
  }

  /// A forcing row takes the least multiplier that gives its variables' the signs of their bounds.
  Point restore(Point point, Meaning meaning) const override {
    if (meaning == Meaning::ray) return point;
    for (auto latest = forcings_.rbegin(); latest != forcings_.rend(); ++latest) {
      const Forcing& forcing = *latest;
      double size = 0;
      for (std::size_t k = forcing.first; k < forcing.last; ++k) {
        const Index p = forced_entries_[k];
        size = std::max(size, forcing.sign * point.z[a_.indices[p]] / a_.values[p]);
      }
      const double multiplier = point.y[forcing.row] = forcing.sign * size;
      for (Index p = a_.starts[forcing.row]; p < a_.starts[forcing.row + 1]; ++p) {
        point.z[a_.indices[p]] -= multiplier * a_.values[p];
      }
      for (std::size_t k = forcing.first; k < forcing.last; ++k) {
        const Index p = forced_entries_[k];
        double& z = point.z[a_.indices[p]];
        if (forcing.sign * z * a_.values[p] > 0) z = 0;
      }
    }
    return point;
  }

  Point reduce(Point point) const override { return point; }

 private:
  /// A row that holds only with all its variables at bounds.
  struct Forcing {
    Index row;
    /// 1 if it is then at its lower bound, and −1 at its upper.
    double sign;
    /// Its part of `forced_entries_`.
    std::size_t first;
    std::size_t last;
  };

  /// True if the row may yet imply a variable's bound.
  bool examine_row(Model& model, Index i) {
    double& lower = model.lower.y[i];
    double& upper = model.upper.y[i];
    const auto [least, most] = Activity(model, i);
    const bool has_least = least.unbounded == 0;
    const bool has_most = most.unbounded == 0;
    const auto meets = [](const Activity::End& end, double bound) {
      return std::isfinite(bound) && std::abs(end.sum - bound) <= end.noise(bound);
    };
    if (has_least && meets(least, upper) && force(model, i, -1, least.noise(upper))) return false;
    if (has_most && meets(most, lower) && force(model, i, 1, most.noise(lower))) return false;
    const auto drop = [&](double& bound, double nothing) {
      gain_ += bound != nothing ? 1 : 0;
      bound = nothing;
    };
    if (lower < upper && has_least && least.sum >= lower) drop(lower, -infinity);
    if (lower < upper && has_most && most.sum <= upper) drop(upper, infinity);
    return (has_least && upper < infinity) || (has_most && lower > -infinity);
  }

  /// False if some variable's range is lost in the noise.
  bool force(Model& model, Index i, double sign, double noise) {
    for (Index p = a_.starts[i]; p < a_.starts[i + 1]; ++p) {
      const double range = model.upper.x[a_.indices[p]] - model.lower.x[a_.indices[p]];
      const double size = std::isinf(range) ? 1 : range;
      if (range > 0 && noise > most_noise_share * size * std::abs(a_.values[p])) return false;
    }
    const std::size_t first = forced_entries_.size();
    for (Index p = a_.starts[i]; p < a_.starts[i + 1]; ++p) {
      double& lower = model.lower.x[a_.indices[p]];
      double& upper = model.upper.x[a_.indices[p]];
      if (lower == upper || a_.values[p] == 0) continue;
      lower = upper = sign * a_.values[p] > 0 ? upper : lower;
      forced_entries_.push_back(p);
      ++gain_;
    }
    forcings_.push_back({i, sign, first, forced_entries_.size()});
    model.lower.y[i] = -infinity;
    model.upper.y[i] = infinity;
    ++gain_;
    return true;
  }

  /// A variable goes to a bound if neither the objective nor any row is against that.
  void fix_dominated_columns(Model& model) {
    const CompressedMatrix& columns = model.a_transposed.local_rows();
    const std::vector<bool> coupled = find_coupled(model.q);
    const Vector curvature = model.q.diagonal();
    for (Index j = 0; j < columns.lines(); ++j) {
      double& lower = model.lower.x[j];
      double& upper = model.upper.x[j];
      if (coupled[j] || lower == upper) continue;
      bool falls = std::isfinite(lower) && model.c[j] + curvature[j] * lower >= 0;
      bool rises = std::isfinite(upper) && model.c[j] + curvature[j] * upper <= 0;
      for (Index p = columns.starts[j]; p < columns.starts[j + 1] && (falls || rises); ++p) {
        const bool may_fall = model.lower.y[columns.indices[p]] == -infinity;
        const bool may_rise = model.upper.y[columns.indices[p]] == infinity;
        falls = falls && (columns.values[p] > 0 ? may_fall : may_rise);
        rises = rises && (columns.values[p] > 0 ? may_rise : may_fall);
      }
      if (!falls && !rises) continue;
      lower = upper = falls ? lower : upper;
      ++gain_;
    }
  }

  /// A variable keeps one bound, since the iteration does worse with free ones.
  void drop_implied_bounds(Model& model, Index i) {
    for (const double sign : {1, -1}) {
      const double bound = sign > 0 ? model.upper.y[i] : model.lower.y[i];
      if (std::isinf(bound)) continue;
      const Activity activity(model, i);
      const Activity::End& end = sign > 0 ? activity.least : activity.most;
      const double room = sign * (bound - end.sum);
      for (Index p = a_.starts[i]; p < a_.starts[i + 1] && end.unbounded == 0 && room > 0; ++p) {
        double& lower = model.lower.x[a_.indices[p]];
        double& upper = model.upper.x[a_.indices[p]];
        const double range = std::abs(a_.values[p]) * (upper - lower);
        if (!(range < infinity) || range < room || end.noise(bound) > most_noise_share * range)
          continue;
        (sign * a_.values[p] > 0 ? upper : lower) = std::copysign(infinity, sign * a_.values[p]);
        gain_ += bound_gain;
      }
    }
  }

  /// A bound costs an iteration about half of what a variable does.
  static constexpr double bound_gain = 0.5;

  const CompressedMatrix& a_;
  std::vector<Forcing> forcings_;
  /// Places in A of the variables that a forcing row has fixed.
  std::vector<Index> forced_entries_;
  double gain_ = 0;
};

}  // namespace

Simplified tighten(const Model& model) {
  auto stage = std::make_unique<Tightening>(model);
  Simplified result{model};
  result.gain = stage->run(result.model);
  if (result.gain > 0) result.stage = std::move(stage);
  return result;
}

}  // namespace reschur
