#include "explain/explanation.hpp"

#include <fmt/core.h>

#include "checks/rounded_sides.hpp"
#include "explain/conflict_search.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {
namespace {

/// Stops the search's solves, and hides their iterations.
class Guard : public Observer {
 public:
  Guard(double seconds, Observer* observer) : deadline_(stopwatch_, seconds), observer_(observer) {}
  bool should_stop() override {
    return is_stopped_ = is_stopped_ || deadline_.is_missed() ||
                         (observer_ != nullptr && observer_->should_stop());
  }

 private:
  Stopwatch stopwatch_;
  Deadline deadline_;
  Observer* observer_;
  bool is_stopped_ = false;
};

/// The user's strategies were chosen for another model. A certificate needs exact zeros, and
/// residuals well below those that its check allows.
Config search_config(const Options& options) {
  return Config()
      .set("threads", fmt::format("{}", options.resources().threads))
      .set("memory_limit", fmt::format("{}", options.real("memory_limit")))
      .set("ipm.tolerance", "1e-10")
      .set("ipm.polish", "always");
}

std::optional<Conflict> explain_infeasible(const Problem& problem, const Result& result,
                                           const Options& options, Observer* observer) {
  Guard guard(options.real("ipm.time_limit") - result.seconds, observer);
  const DistributedProblem given = distribute(problem, {});
  validate_vectors(given);
  Model model = make_model(given, ModelMatrices(given));
  if (std::ssize(result.y) != problem.rows()) return std::nullopt;
  // What is only rounding is no conflict, even in a model that has a real one.
  mend_contradictions(model, given.names);
  mend_zeros(model, given.names);
  Solver solver(search_config(options), options.registry());
  return find_conflict(
      model, Vector(model.rows(), result.y),
      [&](const Problem& linear) { return solver.solve(linear, &guard); },
      [&] { return guard.should_stop(); });
}

}  // namespace

std::optional<Conflict> explain(const Problem& problem, const Result& result,
                                const Options& options, Observer* observer) {
  std::optional<Conflict> conflict = Conflict{result.status};
  if (result.status == Status::primal_infeasible) {
    conflict = explain_infeasible(problem, result, options, observer);
  } else if (result.status == Status::dual_infeasible) {
    if (result.x.size() != problem.c.size()) return std::nullopt;
    conflict = describe_ray(result.x);
  }
  if (!conflict) return std::nullopt;
  for (Conflict::Item& item : conflict->items) {
    const auto& names = item.kind == Conflict::Kind::row ? problem.row_names : problem.column_names;
    if (item.index < std::ssize(names)) item.name = names[item.index];
  }
  return conflict;
}

}  // namespace reschur
