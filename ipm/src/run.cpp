#include "run.hpp"

#include <fmt/core.h>

#include <cmath>

#include "auxiliary.hpp"
#include "certificates.hpp"

namespace reschur {
namespace {

/// Counts the iterations since any measure of error last halved.
class StallWatch {
 public:
  int idle_iterations(const Measures& measures) {
    ++idle_;
    const std::array errors{measures.residuals.primal, measures.residuals.dual,
                            measures.residuals.gap};
    for (std::size_t k = 0; k < errors.size(); ++k) {
      // Progress in an error that is far below the others leads nowhere.
      if (errors[k] < 0.5 * best_[k] && (k == 2 || errors[k] > 1e-10)) {
        best_[k] = errors[k];
        idle_ = 0;
      }
    }
    return idle_;
  }

 private:
  std::array<double, 3> best_{infinity, infinity, infinity};
  int idle_ = 0;
};

/// Residuals within the tolerance make a point optimal, if its objective is in no more doubt than
/// this many tolerances. The iteration goes on for a few steps to bring that down further.
constexpr double max_doubt = 50;
constexpr double aimed_doubt = 5;
constexpr int polishing_iterations = 6;
constexpr int warm_patience = 3;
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
      postsolve_(model),
      reduced_(model) {}

Status Run::solve(const std::optional<Point>& start) {
  if (const auto crossing = find_crossed_bounds(model_, context_.names)) {
    note(*crossing);
    farkas_.emplace(model_);
    return Status::primal_infeasible;
  }
  if (context_.options.flag("ipm.presolve")) reduce();
  if (reduced_.variables().global_size() == 0 && reduced_.rows().global_size() == 0) {
    best_.emplace(reduced_);
    judge_optimality(*best_);
    return Status::numerical_failure;
  }

  InteriorPoint method(reduced_, choose_scaling(), context_.kkt, tolerance_);
  const auto satisfied = [&] { return judge(method); };
  End end = start ? start_warm(method, *start) : End::stalled;
  if (!is_settled() && end != End::limit) {
    if (start) note("the warm start has stalled, so the iteration starts again cold");
    method.restart(InteriorPoint::Beginning::cold);
    end = iterate(method, "main", satisfied);
  }
  if (!optimum_ && !farkas_ && end != End::limit) {
    if (!ray_) note("the iteration has stalled, so it looks for a certificate");
    settle_feasibility();
    if (!is_settled()) search_ray();
    // With neither certificate, there is presumably an optimum, which may yet be reached.
    for (int round = 0; round < 3 && end == End::stalled && !is_settled(); ++round) {
      end = iterate(method, "main", satisfied);
    }
  }
  if (farkas_) {
    note(explain_infeasible(model_, *farkas_, context_.names));
    return Status::primal_infeasible;
  }
  if (ray_) {
    note(explain_unbounded(model_, *ray_, context_.names));
    return Status::dual_infeasible;
  }
  return result_.totals.ip_iterations >= max_iterations_ ? Status::iteration_limit
                                                         : Status::numerical_failure;
}

void Run::reduce() {
  Postsolve record(model_);
  reduced_ = presolve(model_, record);
  postsolve_ = std::move(record);
  const Index variables = model_.variables().global_size() - reduced_.variables().global_size();
  const Index rows = model_.rows().global_size() - reduced_.rows().global_size();
  if (variables + rows > 0)
    note(fmt::format("presolve removed {} variables and {} rows", variables, rows));
}

Scaling Run::choose_scaling() {
  Scaling scaling = Scaling::equilibrating(reduced_);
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
          return judge(method) || error > bearable;
        },
        warm_patience);
    if (end == End::limit) return end;
    context_.memory.bold_record.add(is_settled());
    if (is_settled()) return end;
    note("whole Newton steps diverge, so the warm start begins again further inside");
  }
  method.restart(InteriorPoint::Beginning::careful);
  return iterate(
      method, "main", [&] { return judge(method); }, warm_patience);
}

Run::End Run::iterate(InteriorPoint& method, const char* phase,
                      const std::function<bool()>& satisfied, int patience) {
  StallWatch watch;
  while (result_.iterations.empty() || result_.totals.ip_iterations < max_iterations_) {
    if (!method.advance()) return End::failed;
    record(method, phase);
    if (satisfied()) return End::satisfied;
    if (std::isinf(method.measures().worst_residual())) return End::failed;
    if (watch.idle_iterations(method.measures()) > patience) return End::stalled;
  }
  return End::limit;
}

void Run::record(const InteriorPoint& method, const char* phase) {
  const KktReport& report = method.report();
  for (const std::string& text : report.notes) note(text);
  const bool is_main = std::string_view(phase) == "main";
  const auto number = static_cast<int>(result_.iterations.size());
  result_.iterations.push_back(
      {number, phase, method.measures().objective * (is_main ? context_.sense : 1),
       method.measures().residuals, method.mu(), report.krylov_iterations, report.strategy,
       report.strategy.empty() ? "none" : std::string(to_string(report.action)), report.rank,
       report.factorizations, report.factor_bytes, report.setup_seconds, report.krylov_seconds,
       context_.stopwatch.seconds()});
  result_.totals.ip_iterations = number;
  result_.totals.krylov_iterations += report.krylov_iterations;
  result_.totals.factorizations += report.factorizations;
  if (report.action == Action::update || report.action == Action::reuse) ++result_.totals.updates;
  model_.communicator().agree([&] { context_.observer.on_iteration(result_.iterations.back()); });
}

void Run::note(std::string text) {
  text = model_.communicator().broadcast_text(text);
  result_.notes.push_back({static_cast<int>(result_.iterations.size()), std::move(text)});
  model_.communicator().agree([&] { context_.observer.on_note(result_.notes.back()); });
}

bool Run::judge(const InteriorPoint& method) {
  const Measures& measures = method.measures();
  seen_feasible_ = seen_feasible_ || measures.local_violation <= feasible_share * tolerance_;
  if (measures.worst_residual() < best_error_) {
    best_error_ = measures.worst_residual();
    best_ = method.point();
  }
  // Presolve changes the sizes that the residuals are relative to, so the threshold is generous.
  const bool is_near =
      measures.worst_residual() <= (postsolve_.passes.empty() ? 1 : 10) * tolerance_;
  if (is_near && judge_optimality(method.point())) return true;
  if (optimum_) return ++iterations_since_optimum_ > polishing_iterations;

  if (method.suggests_infeasible() && (try_farkas(method.direction().y, clear_margin) ||
                                       try_farkas(method.point().y, clear_margin))) {
    return true;
  }
  return method.suggests_unbounded() &&
         (try_ray(method.direction().x) || try_ray(method.point().x));
}

/// Keeps the point if it is optimal. True if it also leaves nothing to polish.
bool Run::judge_optimality(const Point& reduced_point) {
  Point point = postsolve_.solution(reduced_point);
  const Measures measures = measure(model_, point);
  if (measures.worst_residual() > tolerance_ || measures.objective_doubt > max_doubt * tolerance_) {
    return false;
  }
  const double doubt = std::max(measures.objective_doubt, measures.local_violation / 20);
  if (doubt < optimum_doubt_) {
    optimum_doubt_ = doubt;
    optimum_ = std::move(point);
  }
  return doubt <= aimed_doubt * tolerance_;
}

bool Run::try_farkas(const Vector& reduced_y, double margin) {
  farkas_ = prove_infeasible(model_, postsolve_.farkas_multipliers(reduced_, reduced_y), margin);
  return farkas_.has_value();
}

bool Run::try_ray(const Vector& reduced_x) {
  ray_ = prove_unbounded(model_, postsolve_.ray(reduced_x));
  return ray_.has_value();
}

void Run::solve_auxiliary(const Model& auxiliary, const char* phase,
                          const std::function<bool(const InteriorPoint&)>& satisfied) {
  KktSolver kkt(context_.options, model_.communicator());
  InteriorPoint method(auxiliary, Scaling::equilibrating(auxiliary), kkt,
                       feasible_share * tolerance_);
  iterate(method, phase, [&] { return satisfied(method); });
}

void Run::settle_feasibility() {
  if (seen_feasible_ || reduced_.rows().global_size() == 0) return;
  solve_auxiliary(feasibility_problem(reduced_), "feasibility", [&](const InteriorPoint& method) {
    const Point iterate = method.point();
    Point point(reduced_);
    point.x = Vector(reduced_.variables(), iterate.x.local());
    seen_feasible_ = measure(reduced_, point).local_violation <= feasible_share * tolerance_;
    return seen_feasible_ || try_farkas(iterate.y, least_margin) || method.mu() < 1e-25;
  });
}

void Run::search_ray() {
  if (reduced_.c.max_norm() == 0) return;
  solve_auxiliary(ray_problem(reduced_), "ray", [&](const InteriorPoint& method) {
    return try_ray(method.point().x) ||
           method.measures().worst_residual() < feasible_share * tolerance_;
  });
}

Result Run::result(Status status) {
  const bool has_certificate =
      status == Status::primal_infeasible || status == Status::dual_infeasible;
  Point point;
  if (has_certificate) {
    point = status == Status::primal_infeasible ? *farkas_ : *ray_;
    result_.objective = NAN;
    result_.residuals = {NAN, NAN, NAN};
  } else {
    if (optimum_) status = Status::optimal;
    point = optimum_ ? *optimum_ : postsolve_.solution(best_ ? *best_ : Point(reduced_));
    const Measures measures = measure(model_, point);
    result_.objective = context_.sense * measures.objective + 0.0;
    result_.residuals = measures.residuals;
    point.y.scale(context_.sense);
    point.z.scale(context_.sense);
  }
  result_.status = status;
  result_.x.assign(point.x.local().begin(), point.x.local().end());
  result_.y.assign(point.y.local().begin(), point.y.local().end());
  result_.z.assign(point.z.local().begin(), point.z.local().end());
  return std::move(result_);
}

}  // namespace reschur
