#include "reschur/factorization/builtin.hpp"

#include "backends/backends.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/factorization/package_seed.hpp"

namespace reschur {

void register_factorizations(Registry& registry) {
#ifdef RESCHUR_HAS_CHOLMOD
  register_cholmod(registry);
#else
  register_ldl_as_cholmod(registry);
#endif
  register_ldl(registry);
  register_incomplete(registry);
  register_diagonal_seed(registry);
  register_aggregation_seed(registry);
#ifdef RESCHUR_HAS_TRILINOS
  register_amesos2(registry);
#else
  add_absent(registry, Factorization::kind, "amesos2", "Trilinos");
#endif
#ifdef RESCHUR_HAS_MUMPS
  register_mumps(registry);
#else
  add_absent(registry, Factorization::kind, "mumps", "MUMPS");
#endif
#ifdef RESCHUR_HAS_HYPRE
  register_multigrid_seed(registry);
#else
  add_absent(registry, Factorization::kind, "multigrid", "hypre");
#endif
#ifdef RESCHUR_HAS_IFPACK2
  add_package_seeds(registry, nullptr);
#else
  add_absent(registry, Factorization::kind, "ifpack2", "Ifpack2");
#endif
#ifndef RESCHUR_HAS_MUELU
  add_absent(registry, Factorization::kind, "muelu", "MueLu");
#endif
}

std::unique_ptr<Factorization> make_factorization(const Options& options) {
  return on_any_ranks(options.create<Factorization>());
}

}  // namespace reschur
