#include "driver/driver.hpp"

#include <fmt/core.h>

#include <cmath>

#include "checks/certificates.hpp"

namespace reschur {
namespace {

/// The iterations without progress that end an attempt. A warm one has a cold one to fall back on.
/// Empirical: lower limits give up on slow starts, and higher ones delay the remedies.
constexpr int cold_stall_limit = 15;
constexpr int warm_stall_limit = 3;
/// The iterates that a cold start takes to come near the central path.
constexpr int cold_settling = 3;
/// How often a stalled iteration is resumed when there is no certificate either. With the limit
/// above, that adds about 50 idle iterations at most, a quarter of the default limit.
constexpr int max_resumptions = 3;
/// Less presolve gets an attempt of its own only within this share of the iteration limit. Later it
/// comes with the other scaling, so that iterations are left for a certificate.
constexpr double early_stall_share = 0.2;
/// A relative residual below the first is mostly rounding, and its halving is no progress. A
/// relative gap above the second says little about the absolute one.
constexpr double least_watched_residual = 1e-10;
constexpr double saturated_gap = 0.1;
/// Empirical: the larger the change, the more bounds change sides, and whole steps then diverge.
constexpr double largest_smoothed_change = 0.2;
/// The smoothing start may raise the error by the first factor, as bounds change sides. That bound
/// then shrinks by the second at each step. Empirical: tighter ones abandon starts that would
/// converge, and looser ones waste steps on those that do not.
constexpr double smoothing_error_growth = 20;
constexpr double smoothing_error_decay = 0.7;
/// With this share of the entries of Q, a model is first given to the dual method. Under a sparser
/// one, that would be slower on the many variables that are at their bounds.
constexpr double dense_share = 0.25;

/// Ruiz's scaling is kept unless it leaves data that span more than this, as Scaling::spread
/// counts. Of some 200 public models, a tenth do, and most of those take fewer iterations under the
/// other.
constexpr double widest_spread = 1e7;
/// The last run's cost scale is kept while the best one is within these factors of it. One digit
/// matters little to the iteration, and a new scale would cost a new seed.
constexpr double least_cost_change = 0.1;
constexpr double most_cost_change = 10;

}  // namespace

Run::Run(const Model& model, const Context& context)
    : model_(model),
      context_(context),
      tolerance_(context.options.real("ipm.tolerance")),
      max_iterations_(context.options.integer("ipm.max_iterations")),
      polish_(context.options.text("ipm.polish")),
      presolve_(model),
      journal_(model.communicator(), context.observer, context.stopwatch),
      judge_(model, tolerance_),
      certificates_(model, presolve_, [this] { poll(); }) {}

void Run::solve(const std::optional<Point>& start) {
  if (const auto crossing = find_crossed_bounds(model_, context_.names)) {
    journal_.note(*crossing);
    certificates_.accept_crossed_bounds();
    return;
  }
  if (solve_by_dual_method(start)) return;
  context_.memory.ended_polished = false;
  if (context_.options.flag("ipm.presolve")) reduce();
  if (reduced().variables().global_size() == 0 && reduced().rows().global_size() == 0) return;

  begin("scaling");
  std::optional<InteriorPoint> method;
  method.emplace(reduced(), choose_scaling(), kkt(), tolerance_);
  begin("ordering and factoring");
  End end = start ? start_warm(*method, *start) : End::stalled;
  if (!is_settled() && end != End::limit) {
    if (start) journal_.note("the warm start has stalled, so the iteration starts again cold");
    end = start_cold(*method);
  }
  if (!is_settled() && end != End::limit) end = start_otherwise(method);
  if (!has_optimum() && !certificates_.farkas() && end != End::limit)
    seek_certificate(*method, end);
  if (const auto& farkas = certificates_.farkas()) {
    journal_.note(explain_infeasible(model_, *farkas, context_.names));
  } else if (const auto& ray = certificates_.ray()) {
    journal_.note(explain_unbounded(model_, *ray, context_.names));
  }
}

Run::End Run::start_otherwise(std::optional<InteriorPoint>& method) {
  if (presolve_.is_deep()) {
    retreat();
    if (journal_.iteration() < early_stall_share * max_iterations_) {
      journal_.note("the iteration has stalled, so it starts again with less presolve");
      method.emplace(reduced(), choose_scaling(), kkt(), tolerance_);
      const End end = start_cold(*method);
      if (is_settled() || end == End::limit) return end;
    }
  }
  journal_.note("the iteration has stalled, so it starts again, scaled in another way");
  method.emplace(reduced(),
                 is_unit_free_ ? Scaling::equilibrating(reduced())
                               : Scaling::unit_free(reduced(), [&] { poll(); }),
                 kkt(), tolerance_);
  return start_cold(*method);
}

void Run::seek_certificate(InteriorPoint& method, End end) {
  if (!certificates_.ray())
    journal_.note("the iteration has stalled, so it looks for a certificate");
  solve_auxiliary_problems();
  // With neither certificate, there is presumably an optimum, which may yet be reached.
  for (int round = 0; round < max_resumptions && end == End::stalled && !is_settled(); ++round) {
    attempt_.refinements = std::max(attempt_.refinements, 1);
    end = go_on(method, cold_stall_limit);
  }
}

void Run::begin(const char* activity) {
  journal_.set_activity(activity);
  poll();
}

void Run::reduce() {
  begin("presolving");
  presolve_.prune();
  presolve_.deepen([&] { poll(); });
  const Index variables = model_.variables().global_size() - reduced().variables().global_size();
  const Index rows = model_.rows().global_size() - reduced().rows().global_size();
  if (variables + rows > 0)
    journal_.note(fmt::format("presolve removed {} variables and {} rows", variables, rows));
}

void Run::retreat() {
  presolve_.retreat();
  best_.reset();
  most_feasible_.reset();
  best_error_ = least_violation_ = infinity;
}

Scaling Run::choose_scaling() {
  Scaling scaling = context_.memory.equilibrium.find(reduced());
  is_unit_free_ = scaling.spread(reduced()) > widest_spread;
  if (is_unit_free_) return Scaling::unit_free(reduced(), [&] { poll(); });
  const double change = context_.memory.cost_scale / scaling.cost;
  if (change > least_cost_change && change < most_cost_change)
    scaling.cost = context_.memory.cost_scale;
  context_.memory.cost_scale = scaling.cost;
  return scaling;
}

Run::End Run::start_warm(InteriorPoint& method, const Point& start) {
  const double change = method.load_point(presolve_.reduce(start));
  if (change < largest_smoothed_change && context_.memory.smoothing_backoff.allows()) {
    method.restart(InteriorPoint::Beginning::smoothing);
    int steps = 0;
    double allowed = 0;
    const End end = iterate(
        method, "main",
        [&] {
          const double error = method.measures().worst_residual();
          allowed = steps++ == 0 ? smoothing_error_growth * std::max(error, change)
                                 : allowed * smoothing_error_decay;
          return assess(method) || error > allowed;
        },
        warm_stall_limit);
    if (end == End::limit) return end;
    context_.memory.smoothing_backoff.add(is_settled());
    if (is_settled()) return end;
    journal_.note("whole Newton steps diverge, so the warm start begins again further inside");
  }
  attempt_ = {};
  method.restart(InteriorPoint::Beginning::interior);
  return go_on(method, warm_stall_limit);
}

/// It needs neither presolve nor scaling, and costs less than they do. A warm start is worth its
/// while if the last optimum had a clear active set.
bool Run::solve_by_dual_method(const std::optional<Point>& start) {
  Memory& memory = context_.memory;
  const double variables = model_.variables().global_size();
  const bool is_dense =
      !model_.q.is_diagonal() && model_.q.global_entries() >= dense_share * variables * variables;
  // One who names a preconditioner, or asks for the KKT systems, wants the iteration.
  if (!(is_dense || (start && memory.ended_polished)) || !DualMethod::suits(model_) ||
      polish_ == "never" || max_iterations_ == 0 ||
      context_.options.text("preconditioner.type") != "auto" ||
      !context_.options.text("dump").empty() || (start && !memory.active_set_backoff.allows())) {
    return false;
  }
  poll();
  std::optional<Point> point = memory.dual_method.solve(model_, start);
  judge_.tighten_target();
  const bool succeeds = point &&
                        judge_.consider(std::move(*point)) == Judge::Verdict::high_accuracy &&
                        !judge_.errors().constant_is_lost;
  if (start) memory.active_set_backoff.add(succeeds);
  memory.ended_polished = succeeds;
  if (!succeeds) {
    judge_.forget();
    return false;
  }
  const bool is_new = memory.dual_method.has_factored();
  journal_.record(judge_.best_measures(), 0,
                  {.strategy = "active_set",
                   .action = is_new ? Action::factor : Action::reuse,
                   .factor_bytes = memory.dual_method.bytes(),
                   .factorizations = is_new ? 1 : 0},
                  "main", context_.sense);
  journal_.note(polished);
  return true;
}

Run::End Run::start_cold(InteriorPoint& method) {
  attempt_ = {};
  method.restart(InteriorPoint::Beginning::cold);
  return go_on(method, cold_stall_limit);
}

Run::End Run::go_on(InteriorPoint& method, int stall_limit) {
  return iterate(
      method, "main", [&] { return assess(method); }, stall_limit);
}

Run::End Run::iterate(InteriorPoint& method, const char* phase,
                      const std::function<bool()>& satisfied, int stall_limit) {
  const bool is_main = std::string_view(phase) == "main";
  StallWatch watch(stall_limit == cold_stall_limit ? cold_settling : 0);
  while (journal_.iteration() < max_iterations_) {
    if (!method.advance()) return End::failed;
    journal_.record(method.measures(), method.mu(), method.report(), phase,
                    is_main ? context_.sense : 1);
    if (satisfied()) return End::satisfied;
    if (std::isinf(method.measures().worst_residual())) return End::failed;
    if (watch.idle_iterations(errors_to_watch(method, is_main)) > stall_limit) return End::stalled;
  }
  return End::limit;
}

StallWatch::Errors Run::errors_to_watch(const InteriorPoint& method, bool is_main) const {
  const auto above = [](double error, double enough) { return error > enough ? error : 0; };
  // Progress in an error that is far below the others leads nowhere.
  const auto [primal, dual, gap] = method.measures().residuals;
  StallWatch::Errors errors{above(primal, least_watched_residual),
                            above(dual, least_watched_residual), gap};
  // A relative gap stays near 1 while the objective falls with it.
  if (is_main && primal <= tolerance_ && gap > saturated_gap)
    errors[6] = method.measures().objective_uncertainty;
  if (is_main && attempt_.refinements > 0) {
    errors[3] = above(judge_.errors().row, judge_.allowed().row);
    errors[4] = above(judge_.errors().column, judge_.allowed().column);
    // A pair's error stays near 1 until μ has come down to its scale.
    errors[5] = judge_.errors().pair > judge_.allowed().pair ? method.mu() : 0;
  }
  return errors;
}

void Run::solve_auxiliary_problems() {
  const double tolerance = feasible_share * tolerance_;
  const auto solve_auxiliary = [&](const Model& auxiliary, const char* phase,
                                   const CertificateSearch::Satisfied& satisfied) {
    KktSolver own = kkt().sibling();
    InteriorPoint method(auxiliary, Scaling::equilibrating(auxiliary), own, tolerance);
    iterate(
        method, phase, [&] { return satisfied(method); }, cold_stall_limit);
  };
  const auto is_feasible = [&](const Point& point) {
    return judge_.is_feasible(restore(point).x, tolerance);
  };
  if (!most_feasible_ || !is_feasible(*most_feasible_))
    certificates_.minimise_violation(solve_auxiliary, is_feasible);
  if (!is_settled()) certificates_.search_ray(solve_auxiliary, tolerance);
}

Result Run::result(std::optional<Status> cause) {
  Status status =
      cause.value_or(journal_.iteration() >= max_iterations_ ? Status::iteration_limit
                                                             : Status::numerical_failure);
  Point point;
  Measures measures{NAN, {NAN, NAN, NAN}};
  if (const auto& farkas = certificates_.farkas()) {
    status = Status::primal_infeasible;
    point = *farkas;
  } else if (const auto& ray = certificates_.ray()) {
    status = Status::dual_infeasible;
    point = *ray;
  } else {
    if (!judge_.best()) {
      point = restore(best_ ? *best_ : Point(reduced()));
      measures = measure(model_, point);
      // A run that was cut short may not have checked that the model is convex.
      if (!cause) judge_.consider(point);
    }
    if (judge_.best()) {
      point = *judge_.best();
      measures = judge_.best_measures();
    }
    if (certificates_.rules_out_optimum()) {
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
  return close(status, point, measures);
}

Result Run::result_without_point(Status status) {
  const Point origin(model_);
  return close(status, origin, measure(model_, origin));
}

Result Run::close(Status status, const Point& point, const Measures& measures) {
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
