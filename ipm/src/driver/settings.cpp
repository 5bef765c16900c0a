#include "driver/settings.hpp"

#include "checks/convexity.hpp"
#include "driver/termination_criteria.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/core/text.hpp"

namespace reschur {

Option Settings::schema() {
  const std::vector<Option> convexity{
      Option::flag("check", true, "Refuse a Q that is not semidefinite"),
      Option::integer("iterations", 100, {0}, "Of the search in a Q that is too dear to factor"),
      convexity_factorization()};
  return Option::section(
      "ipm",
      {Option::choice("method", {"auto", "interior_point", "active_set"},
                      "auto takes the dense active-set method for small models that suit it"),
       Option::real("tolerance", TerminationCriteria::default_tolerance, {1e-15, 0.1},
                    "For the relative residuals and gap"),
       Option::integer("max_iterations", 200, {0}, "Those of auxiliary problems included"),
       Option::real("time_limit", infinity, {0}, "In seconds"),
       Option::flag("presolve", true, "Remove needless rows, columns and bounds first"),
       Option::choice(
           "polish", {"auto", "always", "never"},
           "Solve on the active set at the end; auto does where that is cheap or needed"),
       Option::section("convexity", convexity, "The check of Q")},
      "The interior point iteration");
}

Settings::Settings(const Options& options)
    : plan{.presolve = options.flag("ipm.presolve")},
      tolerance(options.real("ipm.tolerance")),
      max_iterations(options.integer("ipm.max_iterations")),
      time_limit(options.real("ipm.time_limit")),
      checks_convexity(options.flag("ipm.convexity.check")),
      iteration_keys(options.changed_keys()),
      replacement_notes(stand_in_notes(options)) {
  for (const std::string& key : iteration_keys) {
    if (!checks_convexity && is_under(key, "ipm.convexity") && key != "ipm.convexity.check")
      idle_convexity_notes.push_back(key + " had no effect: Q is not checked");
  }
  const std::string& when = options.text("ipm.polish");
  polish = when == "auto" ? Polish::automatic : when == "always" ? Polish::always : Polish::never;
  std::erase_if(iteration_keys, [&](const std::string& key) {
    // An active-set method's answer is a polished point, and it has no starting point to show.
    return !(is_under(key, "krylov") || is_under(key, "preconditioner") || key == "dump" ||
             key == "max_krylov_iterations" || (key == "ipm.polish" && polish == Polish::never) ||
             (key == "ipm.max_iterations" && max_iterations == 0));
  });
  const std::string& method = options.text("ipm.method");
  plan.keeps_factor = method == "auto" && polish != Polish::never && max_iterations > 0;
  if (method == "active_set") {
    plan.method = PlanSettings::Method::active_set;
  } else if (method == "interior_point" || !iteration_keys.empty()) {
    plan.method = PlanSettings::Method::interior_point;
  }
}

}  // namespace reschur
