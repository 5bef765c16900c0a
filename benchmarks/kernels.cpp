// Times the hand-written factorisations and triangular solves beside CHOLMOD's own, on the Schur
// complement of a test problem:  kernels_benchmark THREADS NAME...

#include <fmt/core.h>

#include <algorithm>

#include "backends/cholmod_analysis.hpp"
#include "reschur/core/machine.hpp"

#include "reschur/core/validate.hpp"
#include "reschur/factorization/builtin.hpp"
#include "reschur/io/generators.hpp"
#include "reschur/plugins/loader.hpp"
#include "seeds/assembly.hpp"
#include "timing.hpp"

namespace reschur {
namespace {

constexpr int uses = 15;

/// cholmod_solve2 with its workspaces kept, on the better of one thread and all.
double cholmod_solve_seconds(const SymmetricMatrix& matrix, const Ordering& ordering, int threads) {
  cholmod::Common common;
  const cholmod::Factor factor = cholmod::analyse(matrix.lower, ordering, common);
  cholmod_l_factorize(cholmod::SparseView(matrix.lower).get(), factor.get(), common.get());
  cholmod_dense* b = cholmod_l_ones(matrix.size(), 1, CHOLMOD_REAL, common.get());
  cholmod_dense* x = nullptr;
  cholmod_dense* y = nullptr;
  cholmod_dense* e = nullptr;
  double best = infinity;
  for (const int count : {1, threads}) {
    const BlasThreads blas(count);
    best = std::min(best, median_seconds(21, [&] {
                      cholmod_l_solve2(CHOLMOD_A, factor.get(), b, nullptr, &x, nullptr, &y, &e,
                                       common.get());
                    }));
  }
  for (cholmod_dense** dense : {&b, &x, &y, &e}) cholmod_l_free_dense(dense, common.get());
  return best;
}

void compare(const std::string& name, int threads) {
  const Problem problem = generate(name);
  const DistributedProblem spread = distribute(problem, {});
  WeightedSum sum(spread.a.transposed(), spread.a);
  sum.weights.fill(1);
  Assembly schur(sum, {});
  schur.assemble(1e-12);
  const SymmetricMatrix& matrix = schur.matrix();
  Ordering ordering;
  ordering.improve(matrix.lower, uses, {});
  const double reference = cholmod_solve_seconds(matrix, ordering, threads);
  fmt::print("| {} | {:.2g} | cholmod_solve | | {:.3f} | 1.0 |\n", name, ordering.entries(),
             1e3 * reference);

  const BlasThreads serial_blas(1);
  for (const auto& [type, precision] :
       {std::pair{"cholmod", "double"}, std::pair{"cholmod", "mixed"}, std::pair{"ldl", "double"},
        std::pair{"ldl", "auto"}}) {
    const Options options(Config().set("factorization.precision", precision),
                          {Option::component("factorization", type, "")}, make_registry());
    options.resources().threads = threads;
    const auto backend = make_factorization(options);
    backend->analyse(matrix, uses);
    const double factor = median_seconds(3, [&] { backend->factor(matrix); });
    std::vector<double> v;
    const double solve = median_seconds(21, [&] {
      v.assign(matrix.size(), 1);
      backend->solve(v, 1);
    });
    fmt::print("| | | {}, {} | {:.1f} | {:.3f} | {:.1f} |\n", type, precision, 1e3 * factor,
               1e3 * solve, reference / solve);
  }
}

}  // namespace
}  // namespace reschur

int main(int argc, char** argv) try {
  if (argc < 3) throw reschur::Error("usage: kernels_benchmark THREADS NAME...");
  const int threads = std::stoi(argv[1]);
  fmt::print(
      "| Problem | nnz(L) | Back end, precision | Factor, ms | Solve, ms | Solve speed-up |\n"
      "| --- | --: | --- | --: | --: | --: |\n");
  for (int k = 2; k < argc; ++k) reschur::compare(argv[k], threads);
  fmt::print("\nMemory bandwidth: {:.1f} GB/s on one thread, {:.1f} GB/s on {}.\n",
             reschur::bandwidth(1) / 1e9, reschur::bandwidth(threads) / 1e9, threads);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
