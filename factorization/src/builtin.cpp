#include "reschur/factorization/builtin.hpp"

#include "backends/backends.hpp"
#include "backends/gathered.hpp"

namespace reschur {

void register_factorizations(Registry& registry) {
  register_cholmod(registry);
  register_ldl(registry);
  register_incomplete(registry);
  register_diagonal_seed(registry);
  register_amesos2(registry);
  register_mumps(registry);
  register_multigrid_seed(registry);
}

std::unique_ptr<Factorization> make_factorization(const Options& options) {
  auto backend = options.create<Factorization>();
  return backend->abilities().distributed ? std::move(backend) : on_root(std::move(backend));
}

}  // namespace reschur
