#include "run.hpp"

#include <fmt/core.h>

#include <cmath>

#include "checks/auxiliary.hpp"
#include "checks/certificates.hpp"

namespace reschur {
namespace {

/// The iterations without progress that end an attempt. A warm one has a cold one to fall back on.
constexpr int cold_patience = 15;
constexpr int warm_patience = 3;
/// How long the iteration goes on from an optimal point, to find a sharp one.
constexpr int sharpening_iterations = 6;

/// Sizes of a model with its factor, in entries. An iteration on the first takes about 0.1 ms, so
/// it is always polished. On the second it takes over 10 ms, and the first optimal point will do.
constexpr double small_size = 2000;
constexpr double large_size = 2e5;
/// The active set is usually clear this many tolerances before the end, and a polish that succeeds
/// there costs no more than the iterations that it saves.
constexpr double early_polish = 1e3;
/// No guess is made while some slack and its multiplier are both still above 3 % of their terms.
constexpr double clear_active_set = 1e-3;
constexpr int max_unasked_polishes = 3;
/// Following single entries usually ends within this many iterations. If not, a polish may help.
constexpr int polish_interval = 3;

/// Ruiz's scaling is kept unless it leaves data that span more than this, as Scaling::spread
/// counts. Of some 200 public models, a tenth do, and most of those take fewer iterations under the
/// other.
constexpr double widest_spread = 1e7;

/// Auxiliary problems, and the question of feasibility, are settled to this share of the tolerance.
constexpr double feasible_share = 1e-5;
/// A Farkas certificate's value must be this share of its terms. The first is for certificates met
/// on the way, which must not pre-empt a point that is feasible within the tolerance.
constexpr double clear_margin = 1e-8;
constexpr double least_margin = 1e-13;

}  // namespace

Run::Run(const Model& model, const Context& context)
    : model_(model),
      context_(context),
      tolerance_(context.options.real("ipm.tolerance")),
      max_iterations_(context.options.integer("ipm.max_iterations")),
      polish_(context.options.text("ipm.polish")),
      postsolve_(model),
      reduced_(model),
      journal_(model.communicator(), context.observer, context.stopwatch),
      judge_(model, tolerance_) {}

void Run::solve(const std::optional<Point>& start) {
  if (const auto crossing = find_crossed_bounds(model_, context_.names)) {
    journal_.note(*crossing);
    farkas_.emplace(model_);
    return;
  }
  if (context_.options.flag("ipm.presolve")) reduce();
  if (reduced_.variables().global_size() == 0 && reduced_.rows().global_size() == 0) return;

  std::optional<InteriorPoint> method;
  method.emplace(reduced_, choose_scaling(), context_.kkt, tolerance_);
  End end = start ? start_warm(*method, *start) : End::stalled;
  if (!is_settled() && end != End::limit) {
    if (start) journal_.note("the warm start has stalled, so the iteration starts again cold");
    end = start_cold(*method);
  }
  if (!is_settled() && end != End::limit) {
    journal_.note("the iteration has stalled, so it starts again, scaled in another way");
    const auto other = is_unit_free_ ? Scaling::equilibrating : Scaling::unit_free;
    method.emplace(reduced_, other(reduced_), context_.kkt, tolerance_);
    end = start_cold(*method);
  }
  if (!has_optimum() && !farkas_ && end != End::limit) {
    if (!ray_) journal_.note("the iteration has stalled, so it looks for a certificate");
    settle_feasibility();
    if (!is_settled()) search_ray();
    // With neither certificate, there is presumably an optimum, which may yet be reached.
    for (int round = 0; round < 3 && end == End::stalled && !is_settled(); ++round) {
      attempt_.refinements = std::max(attempt_.refinements, 1);
      end = go_on(*method, cold_patience);
    }
  }
  if (farkas_) {
    journal_.note(explain_infeasible(model_, *farkas_, context_.names));
  } else if (ray_) {
    journal_.note(explain_unbounded(model_, *ray_, context_.names));
  }
}

void Run::reduce() {
  Postsolve record(model_);
  reduced_ = presolve(model_, record);
  postsolve_ = std::move(record);
  const Index variables = model_.variables().global_size() - reduced_.variables().global_size();
  const Index rows = model_.rows().global_size() - reduced_.rows().global_size();
  if (variables + rows > 0)
    journal_.note(fmt::format("presolve removed {} variables and {} rows", variables, rows));
}

Scaling Run::choose_scaling() {
  Scaling scaling = Scaling::equilibrating(reduced_);
  is_unit_free_ = scaling.spread(reduced_) > widest_spread;
  if (is_unit_free_) return Scaling::unit_free(reduced_);
  const double change = context_.memory.cost_scale / scaling.cost;
  if (change > 0.1 && change < 10) scaling.cost = context_.memory.cost_scale;
  context_.memory.cost_scale = scaling.cost;
  return scaling;
}

Run::End Run::start_warm(InteriorPoint& method, const Point& start) {
  const double change = method.load_point(postsolve_.reduce(reduced_, start));
  if (context_.memory.bold_record.allows(change)) {
    method.restart(InteriorPoint::Beginning::bold);
    int steps = 0;
    double bearable = 0;
    const End end = iterate(
        method, "main",
        [&] {
          // The residuals may rise at first, as bounds change sides. Then they must fall fast.
          const double error = method.measures().worst_residual();
          bearable = steps++ == 0 ? 20 * std::max(error, change) : bearable * 0.7;
          return assess(method) || error > bearable;
        },
        warm_patience);
    if (end == End::limit) return end;
    context_.memory.bold_record.add(is_settled());
    if (is_settled()) return end;
    journal_.note("whole Newton steps diverge, so the warm start begins again further inside");
  }
  attempt_ = {};
  method.restart(InteriorPoint::Beginning::careful);
  return go_on(method, warm_patience);
}

Run::End Run::start_cold(InteriorPoint& method) {
  attempt_ = {};
  method.restart(InteriorPoint::Beginning::cold);
  return go_on(method, cold_patience);
}

Run::End Run::go_on(InteriorPoint& method, int patience) {
  return iterate(
      method, "main", [&] { return assess(method); }, patience);
}

Run::End Run::iterate(InteriorPoint& method, const char* phase,
                      const std::function<bool()>& satisfied, int patience) {
  const bool is_main = std::string_view(phase) == "main";
  StallWatch watch;
  while (journal_.iteration() < max_iterations_) {
    if (!method.advance()) return End::failed;
    journal_.record(method, phase, is_main ? context_.sense : 1);
    if (satisfied()) return End::satisfied;
    if (std::isinf(method.measures().worst_residual())) return End::failed;
    if (watch.idle_iterations(errors_to_watch(method, is_main)) > patience) return End::stalled;
  }
  return End::limit;
}

StallWatch::Errors Run::errors_to_watch(const InteriorPoint& method, bool is_main) const {
  const auto above = [](double error, double enough) { return error > enough ? error : 0; };
  // Progress in an error that is far below the others leads nowhere.
  const auto [primal, dual, gap] = method.measures().residuals;
  StallWatch::Errors errors{above(primal, 1e-10), above(dual, 1e-10), gap};
  if (is_main && attempt_.refinements > 0) {
    errors[3] = above(judge_.errors().row, judge_.allowed().row);
    errors[4] = above(judge_.errors().column, judge_.allowed().column);
    // A pair's error stays near 1 until μ has come down to its scale.
    errors[5] = judge_.errors().pair > judge_.allowed().pair ? method.mu() : 0;
  }
  return errors;
}

bool Run::assess(InteriorPoint& method) {
  const Measures& measures = method.measures();
  if (measures.local_violation < std::min(least_violation_, feasible_share * tolerance_)) {
    least_violation_ = measures.local_violation / 2;
    most_feasible_ = method.point();
  }
  if (measures.worst_residual() < best_error_) {
    best_error_ = measures.worst_residual();
    best_ = method.point();
  }
  // Presolve changes the sizes that the residuals are relative to, so the threshold is generous.
  const double near = polishes_unasked(method) ? early_polish : postsolve_.passes.empty() ? 1 : 10;
  const bool is_near = measures.worst_residual() <= near * tolerance_ || attempt_.refinements > 0;
  if (is_near && assess_optimality(method)) return true;
  if (judge_.has_optimum()) return ++attempt_.iterations_since_optimum > sharpening_iterations;
  return find_certificate(method);
}

bool Run::assess_optimality(InteriorPoint& method) {
  using enum Judge::Verdict;
  if (size(method) <= small_size) judge_.aim_high();
  bool polishes = polishes_unasked(method);
  const Judge::Verdict verdict =
      judge_.consider(restore(method.point()), polishes || attempt_.refinements > 0);
  // Iterates that diverge can grow until rounding swallows the data, and every residual with it.
  if (judge_.errors().drowns_data &&
      (try_farkas(method.point().y, clear_margin) || try_ray(method.point().x)))
    return true;
  polishes = polishes && judge_.errors().pair < clear_active_set;
  const bool suffices = verdict == sharp || (verdict == optimal && size(method) > large_size &&
                                             !judge_.norms_mislead());
  if (!suffices && (verdict != fails || attempt_.refinements > 0)) {
    ++attempt_.refinements;
    polishes = polishes || (polish_ != "never" && attempt_.refinements % polish_interval == 0);
  } else if (!polishes) {
    return suffices;
  }
  const Sizes sizes = postsolve_.reduce(reduced_, judge_.sizes());
  if (attempt_.refinements > 0) method.follow_sizes(sizes, judge_.errors().worst());
  return (polishes && polish(method, sizes)) || suffices;
}

bool Run::polishes_unasked(const InteriorPoint& method) const {
  return attempt_.polishes < max_unasked_polishes &&
         (polish_ == "always" || (polish_ == "auto" && size(method) <= small_size));
}

bool Run::polish(InteriorPoint& method, const Sizes& sizes) {
  ++attempt_.polishes;
  const std::optional<Point> point = method.polish(sizes);
  journal_.add_work(method.report());
  if (!point || judge_.consider(restore(*point)) != Judge::Verdict::sharp) return false;
  if (judge_.latest_is_best()) journal_.note("the point is polished on its active set");
  return true;
}

bool Run::find_certificate(const InteriorPoint& method) {
  // A part that the norms hide can diverge without showing in them.
  const bool is_hidden = attempt_.refinements > 1;
  const bool rows_fail = is_hidden && judge_.errors().row > judge_.allowed().row;
  const bool columns_fail = is_hidden && judge_.errors().column > judge_.allowed().column;
  if ((rows_fail || method.suggests_infeasible()) &&
      (try_farkas(method.direction().y, clear_margin) ||
       try_farkas(method.point().y, clear_margin))) {
    return true;
  }
  return (columns_fail || method.suggests_unbounded()) &&
         (try_ray(method.direction().x) || try_ray(method.point().x));
}

Point Run::restore(Point reduced_point) const {
  for (Index j = 0; j < reduced_point.x.size(); ++j) {
    reduced_point.x[j] = std::clamp(reduced_point.x[j], reduced_.lower.x[j], reduced_.upper.x[j]);
  }
  return postsolve_.solution(reduced_point);
}

double Run::size(const InteriorPoint& method) const {
  constexpr double bytes_per_entry = 16;
  return reduced_.a.global_entries() + reduced_.q.global_entries() +
         method.report().factor_bytes / bytes_per_entry;
}

bool Run::try_farkas(const Vector& reduced_y, double margin) {
  const Proof proof =
      prove_infeasible(model_, postsolve_.farkas_multipliers(reduced_, reduced_y), margin);
  has_no_optimum_ = has_no_optimum_ || (proof.rules_out_optimum && margin >= clear_margin);
  farkas_ = proof.certificate;
  return farkas_.has_value();
}

bool Run::try_ray(const Vector& reduced_x) {
  const Proof proof = prove_unbounded(model_, postsolve_.ray(reduced_x));
  has_no_optimum_ = has_no_optimum_ || proof.rules_out_optimum;
  ray_ = proof.certificate;
  return ray_.has_value();
}

void Run::solve_auxiliary(const Model& auxiliary, const char* phase,
                          const std::function<bool(const InteriorPoint&)>& satisfied) {
  KktSolver kkt = context_.kkt.sibling();
  InteriorPoint method(auxiliary, Scaling::equilibrating(auxiliary), kkt,
                       feasible_share * tolerance_);
  iterate(
      method, phase, [&] { return satisfied(method); }, cold_patience);
}

void Run::settle_feasibility() {
  const auto is_feasible = [&](const Point& point) {
    return judge_.is_feasible(restore(point).x, feasible_share * tolerance_);
  };
  if (reduced_.rows().global_size() == 0 || (most_feasible_ && is_feasible(*most_feasible_)))
    return;
  const Scaling units = Scaling::unit_free(reduced_);
  const Model auxiliary = feasibility_problem(units.apply(reduced_));
  solve_auxiliary(auxiliary, "feasibility", [&](const InteriorPoint& method) {
    const Point iterate = method.point();
    Point point(reduced_);
    point.x = Vector(reduced_.variables(), iterate.x.local());
    point.y = iterate.y;
    point = units.undo(std::move(point));
    return is_feasible(point) || try_farkas(point.y, least_margin) || method.mu() < 1e-25;
  });
}

void Run::search_ray() {
  if (reduced_.c.max_norm() == 0) return;
  const Scaling units = Scaling::unit_free(reduced_);
  solve_auxiliary(ray_problem(units.apply(reduced_)), "ray", [&](const InteriorPoint& method) {
    Vector ray = method.point().x;
    // Noise is plain to see here, where the ray's largest entry is 1 and all have like units.
    const double noise = 100 * method.measures().worst_residual();
    for (double& entry : ray.local()) entry = std::abs(entry) < noise ? 0 : entry;
    ray.multiply(units.factors.x);
    return try_ray(ray) || method.measures().worst_residual() < feasible_share * tolerance_;
  });
}

Result Run::result(std::optional<Status> cause) {
  Status status =
      cause.value_or(journal_.iteration() >= max_iterations_ ? Status::iteration_limit
                                                             : Status::numerical_failure);
  Point point;
  Measures measures{NAN, {NAN, NAN, NAN}};
  if (farkas_ || ray_) {
    status = farkas_ ? Status::primal_infeasible : Status::dual_infeasible;
    point = farkas_ ? *farkas_ : *ray_;
  } else {
    if (!judge_.best()) {
      point = restore(best_ ? *best_ : Point(reduced_));
      measures = measure(model_, point);
      // A run that was cut short may not have checked that the model is convex.
      if (!cause) judge_.consider(point);
    }
    if (judge_.best()) {
      point = *judge_.best();
      measures = judge_.best_measures();
    }
    if (has_no_optimum_) {
      journal_.note(
          "the model seems to be infeasible or unbounded, but in these units rounding spoils every "
          "certificate");
    } else if (judge_.has_optimum()) {
      status = Status::optimal;
    } else if (judge_.best() && status != Status::interrupted) {
      if (status != Status::numerical_failure) {
        journal_.note(fmt::format("the run was ended by {}", to_string(status)));
      }
      status = Status::inaccurate;
      journal_.note(judge_.describe_flaw(context_.names));
    }
    point.y.scale(context_.sense);
    point.z.scale(context_.sense);
  }
  Result result = journal_.close();
  result.status = status;
  result.objective = context_.sense * measures.objective + 0.0;
  result.residuals = measures.residuals;
  result.x.assign(point.x.local().begin(), point.x.local().end());
  result.y.assign(point.y.local().begin(), point.y.local().end());
  result.z.assign(point.z.local().begin(), point.z.local().end());
  return result;
}

}  // namespace reschur
