// KLU2 through Amesos2, always on a serial communicator. On several ranks, or on a map that is not
// contiguous, Trilinos 13.2's returns wrong solutions without an error. That of 16.1 is right on
// several ranks, but only gathers the matrix, as on_any_ranks() does. Amesos2's other solver,
// Tacho, crashes in both, and is not offered.

#include <Amesos2.hpp>
#include <algorithm>

#include <cerrno>
#include "backends/backends.hpp"
#include "ordering/ordering.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/host/kokkos_held.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/trilinos.hpp"

namespace reschur {
namespace {

class Klu2 : public Factorization {
 public:
  explicit Klu2(const Options& options) : options_(options) {}

  Abilities abilities() const override { return {.quasi_definite = true}; }

  void analyse(const SymmetricMatrix& matrix, int /*uses*/) override {
    ordering_.improve(matrix.lower, 1, {});
  }

  /// KLU2 orders for itself, and computes both triangles without BLAS.
  FactorCost cost() const override {
    // Beside a Cholesky factor: twice the entries, each with its index and some spare space, and
    // twice the flops, which lose most where Cholesky would use BLAS. The margins are empirical,
    // and only shift the choice between strategies.
    constexpr double bytes_per_entry = 30;
    constexpr double simplicial_ratio = 3;
    constexpr double supernodal_ratio = 20;
    constexpr double solve_work_per_entry = 3;
    const FactorCost cholesky = ordering_.cost(1);
    return {
        2 * cholesky.entries, bytes_per_entry * cholesky.entries,
        (ordering_.is_supernodal() ? supernodal_ratio : simplicial_ratio) * cholesky.factor_work,
        solve_work_per_entry * cholesky.entries * work::sparse_entry};
  }

  bool factor(const SymmetricMatrix& matrix) override {
    if (matrix.size() == 0) return true;
    require_memory(cost(), options_.resources());
    std::vector<Triplet> triplets = to_triplets(matrix.lower);
    for_each_entry(matrix.lower, [&](Index column, Index row, double value) {
      if (row != column) triplets.push_back({row, column, value});
    });
    const BackendLock lock;
    const auto whole = trilinos::to_matrix(assemble(matrix.layout, matrix.layout, triplets));
    errno = 0;
    try {
      if (!held_) {
        held_.emplace(Communicator(), false, whole);
        held_->solver->symbolicFactorization();
      } else {
        held_->solver->setA(whole, Amesos2::SYMBFACT);
      }
      held_->solver->numericFactorization();
    } catch (const std::runtime_error&) {
      // Amesos2 reports a singular matrix and a failed malloc() alike.
      const bool lacks_memory = errno == ENOMEM;
      held_.reset();
      if (lacks_memory) throw std::bad_alloc();
      return false;
    }
    return true;
  }

  void solve(std::span<double> vectors, Index count) override {
    if (vectors.empty()) return;
    const BackendLock lock;
    auto& [solver, map, b, x] = *held_;
    if (b.is_null() || b->getNumVectors() != static_cast<std::size_t>(count)) {
      b = Teuchos::rcp(new trilinos::MultiVector(map, count));
      x = Teuchos::rcp(new trilinos::MultiVector(map, count));
    }
    const std::size_t size = b->getLocalLength();
    for (Index k = 0; k < count; ++k) {
      std::copy_n(&vectors[k * size], size, b->getDataNonConst(k).getRawPtr());
    }
    solver->solve(x.get(), b.get());
    for (Index k = 0; k < count; ++k) {
      std::copy_n(x->getData(k).getRawPtr(), size, &vectors[k * size]);
    }
  }

 private:
  struct Objects {
    explicit Objects(const Teuchos::RCP<trilinos::Matrix>& matrix)
        : solver(Amesos2::create<trilinos::Matrix, trilinos::MultiVector>("KLU2", matrix)),
          map(matrix->getRowMap()) {}

    Teuchos::RCP<Amesos2::Solver<trilinos::Matrix, trilinos::MultiVector>> solver;
    Teuchos::RCP<const trilinos::Map> map;
    Teuchos::RCP<trilinos::MultiVector> b;
    Teuchos::RCP<trilinos::MultiVector> x;
  };

  Options options_;
  Ordering ordering_;
  KokkosHeld<Objects> held_;
};

}  // namespace

void register_amesos2(Registry& registry) {
  registry.add<Klu2>("amesos2", "KLU2's sparse LU through Amesos2, for very sparse factors");
}

}  // namespace reschur
