#pragma once

#include <optional>
#include <span>
#include <string_view>

namespace reschur {

/// One try at a model.
struct Attempt {
  /// The last two solve auxiliary problems, for a certificate.
  enum class Method { kept_factor, active_set, interior_point, feasibility_search, ray_search };
  /// Shallow presolve removes only what is trivial.
  enum class Presolve { none, shallow, deep };
  /// The other is whichever of the two kinds the model would not get first.
  enum class Scaling { usual, other };
  /// The first two are those of WarmStart. The last goes on from the latest iterate.
  enum class Start { smoothing, interior, cold, resumed };

  /// As the log calls it.
  std::string_view name;
  Method method = Method::interior_point;
  Presolve presolve = Presolve::deep;
  Scaling scaling = Scaling::usual;
  Start start = Start::cold;
  /// The iterations without progress that end it, or the steps of the active-set method.
  int budget = 0;
  /// If it leaves out the far bounds.
  bool is_loose = false;
};

struct Outcome {
  enum class End {
    answered,  ///< There is an optimum, or a proof that no point is feasible or Q is not convex.
    ray,       ///< The model is unbounded, unless it is infeasible.
    stalled,
    unrelated,  ///< The start has proved to be of no use.
    too_far,    ///< An iterate has crossed a bound that was left out.
    failed,     ///< It cannot be resumed.
    limit,      ///< The iterations of the whole solve are used up.
  };
  Attempt attempt;
  End end = End::failed;
  /// If it has met a point that rules out infeasibility.
  bool has_feasible_point = false;
  /// If it worked on a model that presolve had changed.
  bool was_presolved = false;
};

struct PlanSettings {
  enum class Method { automatic, interior_point, active_set };
  Method method = Method::automatic;
  bool presolve = true;
  bool keeps_factor = true;
};

/// What is known before the first attempt.
struct ModelTraits {
  /// The active-set method's steps for the work of an interior point run, and the most that it
  /// could need. Both are 0 if it cannot run.
  int affordable_steps = 0;
  int most_steps = 0;
  /// If it is likely to need no more than the first.
  bool suits_active_set = false;
  bool has_start = false;
  /// False while warm starts of the iteration are resting, as they have cost more than cold ones.
  bool may_iterate_warm = true;
  /// False while the smoothing start is resting after failures.
  bool may_smooth = true;
  /// If there are some, and the last solve did not need them.
  bool has_far_bounds = false;
  /// If an earlier solve has left one, and Newton steps are not resting after failures.
  bool has_kept_factor = false;
  /// If presolve left nearly all of the model, when it was last run in full.
  bool has_slight_presolve = false;
  /// Presolve and the search for a ray need the entries of both, and the search for a feasible
  /// point those of A.
  bool is_q_operator = false;
  bool is_a_operator = false;
};

/// The next attempt, or none if the solve is over. Nothing else knows the order of the fall-backs.
std::optional<Attempt> plan(const PlanSettings& settings, const ModelTraits& traits,
                            std::span<const Outcome> outcomes);

}  // namespace reschur
