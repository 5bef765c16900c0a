#include "derivatives/sensitivity.hpp"

#include <fmt/core.h>

#include <utility>

#include "derivatives/central_path.hpp"
#include "reschur/core/scramble.hpp"

namespace reschur {
namespace {

/// Residuals are aimed at the tolerance, as a share of the load, down to a few hundred roundings.
constexpr double least_aim = 1e-13;
/// A probe's part in a null vector of n equal entries is about 1/√n. So this misses one in a
/// thousand of those that have a million.
constexpr double probe_aim = 1e-6;

}  // namespace

void validate_smoothing(double smoothing) {
  if (!(smoothing >= 0 && smoothing < infinity))
    throw Error(fmt::format("smoothing is {}, but must be finite and not negative", smoothing));
}

Sensitivity::Sensitivity(const Means& means, Point optimum, Sense sense, double smoothing,
                         bool suits_dual_method)
    : means_(means), sense_(sense), smoothing_(smoothing), point_(turned(std::move(optimum))) {
  if (smoothing == 0) {
    springs_ = find_springs(means.model, point_);
    report_.weakly_active = springs_.is_weak;
  }
  if (!(smoothing == 0 && suits_dual_method && try_dual_method())) prepare_equations(Point(point_));
  point_ = turned(std::move(point_));
}

Point Sensitivity::turned(Point point) const {
  turn_multipliers(point, sense_);
  return point;
}

/// Without structure, and the same on any number of ranks. It shows singular equations whether or
/// not the user's loads do.
Load Sensitivity::probe() const {
  Load load{Vector(means_.model.variables()), means_.model.make_vector()};
  std::uint64_t first = 0;
  for (Vector* part : {&load.force, &load.anchors.y}) {
    const std::uint64_t own = first + part->layout().first();
    for (Index k = 0; k < part->size(); ++k) (*part)[k] = probe_entry(own + k);
    first += part->layout().global_size();
  }
  return load;
}

/// It leaves singular equations to the general way, so that there is one choice for them.
bool Sensitivity::try_dual_method() {
  DualMethod& method = means_.cache.kept.dual_method;
  Point sides(means_.model);
  for (const Block block : both_blocks) {
    Vector& own = block == &KktVector::x ? sides.z : sides.y;
    for (Index k = 0; k < own.size(); ++k)
      own[k] = (springs_.stiffness.*block)[k] > 0 ? 2 * (springs_.lower_share.*block)[k] - 1 : 0;
  }
  const bool is_held = method.hold(means_.model, sides, means_.resources.should_stop);
  report_.factorizations += method.has_factored() ? 1 : 0;
  return is_held && (method.is_definite() || respond_by_dual_method(probe(), probe_aim));
}

std::optional<Point> Sensitivity::respond_by_dual_method(Load load, double aim) {
  const Model& model = means_.model;
  load.force.scale(-1);
  KktVector upper = load.anchors;
  const Model linear{model.q,
                     model.a,
                     model.a_transposed,
                     std::move(load.force),
                     0,
                     std::move(load.anchors),
                     std::move(upper)};
  return means_.cache.kept.dual_method.solve_on_members(linear, aim, report_.krylov_iterations);
}

void Sensitivity::prepare_equations(const Point& optimum) {
  SolveCache& cache = means_.cache;
  const auto kkt = [&cache]() -> KktSolver& { return cache.newton_kkt(); };
  newton_ = &cache.newton_at_optimum(means_.model);
  StepSolver& solver = newton_->lend_solver(
      means_.model, optimum, {kkt, &means_.resources, means_.settings.iteration_keys.empty()});
  const Model& scaled = newton_->scaled_model();
  equations_.emplace(scaled, solver, newton_->unit());
  if (smoothing_ > 0) {
    const Scaling& scaling = newton_->scaling();
    Point point = scaling.apply(optimum);
    springs_ = move_to_central_path(scaled, newton_->unit(), scaling.cost * smoothing_, point,
                                    *equations_, report_);
    point_ = scaling.undo(std::move(point));
  } else {
    equations_->prepare(springs_.stiffness, true);
  }
  // It costs as much as a derivative, and one flag is enough.
  if (report_.differentiable()) equations_->examine(probe(), probe_aim, report_);
}

Point Sensitivity::respond(Load load) {
  const double aim = std::max(means_.settings.tolerance, least_aim);
  if (newton_ == nullptr) {
    if (std::optional<Point> change = respond_by_dual_method(load, aim)) return std::move(*change);
    prepare_equations(turned(point_));
  }
  const Scaling& scaling = newton_->scaling();
  for (Index j = 0; j < load.force.size(); ++j) {
    load.force[j] *= scaling.cost * scaling.factors.x[j];
    load.anchors.x[j] /= scaling.factors.x[j];
  }
  load.anchors.y.multiply(scaling.factors.y);
  return scaling.undo(equations_->solve(std::move(load), aim, report_));
}

Sensitivity::Data Sensitivity::adjoint(Point loss) {
  loss.y.scale(-sign());
  loss.z.scale(-sign());
  Point response = respond({std::move(loss.x), KktVector{std::move(loss.z), std::move(loss.y)}});
  Data gradient{std::move(response.x), means_.model.make_vector(),
                KktVector{std::move(response.z), std::move(response.y)}};
  gradient.c.scale(-sign());
  for (const Block block : both_blocks) {
    for (Index k = 0; k < (gradient.upper.*block).size(); ++k) {
      const double whole = -(gradient.upper.*block)[k], share = (springs_.lower_share.*block)[k];
      // Adding zero removes the sign of one.
      (gradient.lower.*block)[k] = share * whole + 0.0;
      (gradient.upper.*block)[k] = (1 - share) * whole + 0.0;
    }
  }
  return gradient;
}

Point Sensitivity::derivative(const Data& change, const Vector& rows) {
  Load load{change.c, means_.model.make_vector()};
  load.force.scale(-sign());
  for (const Block block : both_blocks) {
    for (Index k = 0; k < (load.anchors.*block).size(); ++k) {
      const double share = (springs_.lower_share.*block)[k];
      (load.anchors.*block)[k] =
          share * (change.lower.*block)[k] + (1 - share) * (change.upper.*block)[k];
    }
  }
  load.anchors.y.add(-1, rows);
  return turned(respond(std::move(load)));
}

DerivativeReport Sensitivity::take_report() {
  DerivativeReport report = report_;
  report_.factorizations = report_.krylov_iterations = 0;
  if (newton_ == nullptr) return report;
  const KktReport earlier = std::exchange(counted_, newton_->solver().report());
  report.factorizations += counted_.factorizations - earlier.factorizations;
  report.krylov_iterations += counted_.krylov_iterations - earlier.krylov_iterations;
  return report;
}

}  // namespace reschur
