#include "reschur/preconditioners/builtin.hpp"

#include "corrections/low_rank.hpp"
#include "corrections/rules.hpp"
#include "direct.hpp"
#include "selection/auto.hpp"

namespace reschur {

std::string_view to_string(Action action) {
  constexpr std::string_view names[] = {"factor", "incomplete", "update", "reuse"};
  return names[static_cast<int>(action)];
}

void register_preconditioners(Registry& registry) {
  register_auto(registry);
  registry.add<ExactPreconditioner>("exact", "A new Cholesky factor of S at every iteration",
                                    SchurPreconditioner::options("cholmod", "mumps"));
  registry.add<SchurPreconditioner>("inexact", "A new incomplete factor of S at every iteration",
                                    SchurPreconditioner::options("incomplete", "incomplete"));
  registry.add<LowRank>("low_rank", "An earlier factor of S, corrected in a few columns",
                        LowRank::options("cholmod", "ratio", false));
  registry.add<Direct>("direct", "An LDL' factor of the whole KKT matrix",
                       {Option::component("factorization", "ldl", "Factors K", "mumps")});
  register_update_rules(registry);
  register_refresh_policies(registry);
}

}  // namespace reschur
