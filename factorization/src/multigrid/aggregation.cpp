// Smoothed aggregation as a seed. It needs no MPI, and knows the nodes of elasticity.

#include "backends/backends.hpp"
#include "multigrid/hierarchy.hpp"
#include "ordering/ordering.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/factorization/builtin.hpp"
#include "reschur/factorization/seed.hpp"

namespace reschur {
namespace {

class AggregationSeed : public UnsymmetricSeed {
 public:
  AggregationSeed(const Options& options, int cycles, bool is_symmetric = true)
      : options_(options), cycles_(cycles), is_symmetric_(is_symmetric) {}
  explicit AggregationSeed(const Options& options)
      : AggregationSeed(options, options.integer("cycles")) {}

  bool approximate(const WeightedSum& matrix) override {
    const Communicator& ranks = matrix.layout().communicator();
    const SumRows rows(matrix);
    const Vector smooth = smooth_vector(matrix);
    bool is_definite = false;
    ranks.agree([&] {
      require_memory(aggregation_cost(rows.least_entries(), 1), options_.resources());
      if (!has_pattern_of(matrix)) {
        terms_.reset();
        hierarchy_ =
            multigrid::Hierarchy::make({matrix, rows, smooth, is_symmetric_}, is_symmetric_);
        terms_ = matrix.terms_transposed;
        fixed_ = matrix.fixed;
      }
      is_definite = hierarchy_->build(rows, smooth, options_.resources());
    });
    const FactorCost own = hierarchy_->cost();
    std::array most{own.entries, own.bytes, own.factor_work, own.solve_work};
    ranks.max(most);
    cost_ = {most[0], most[1], most[2], cycles_ * most[3]};
    return !ranks.any(!is_definite);
  }

  void invert(Vector& v) override { hierarchy_->invert(v, cycles_, false); }
  void invert_transposed(Vector& v) override { hierarchy_->invert(v, cycles_, !is_symmetric_); }
  FactorCost cost() const override { return cost_; }

 private:
  bool has_pattern_of(const WeightedSum& matrix) const {
    return terms_ && same_pattern(*terms_, matrix.terms_transposed) &&
           fixed_.has_value() == matrix.fixed.has_value() &&
           (!fixed_ || same_pattern(*fixed_, *matrix.fixed));
  }

  Options options_;
  int cycles_;
  bool is_symmetric_;
  /// Those that the hierarchy's nodes were found in.
  std::optional<SparseMatrix> terms_;
  std::optional<SparseMatrix> fixed_;
  std::unique_ptr<multigrid::Hierarchy> hierarchy_;
  FactorCost cost_;
};

}  // namespace

FactorCost aggregation_cost(double entries, int width) {
  // For each entry of the finest matrix. Blocks share their indices.
  constexpr double all_levels = 2;
  constexpr double bytes = 30;
  constexpr double setup_work = 42;
  constexpr double cycle_work = 3;
  const double unit = entries * work::sparse_entry / (width > 1 ? 2 : 1) /
                      work::memory_speedup(loop_threads(static_cast<std::ptrdiff_t>(entries)));
  return {all_levels * entries, bytes * entries, setup_work * unit, cycle_work * unit};
}

std::unique_ptr<Factorization> make_aggregation_seed(const Options& options, int cycles) {
  return std::make_unique<AggregationSeed>(options, cycles);
}

std::unique_ptr<UnsymmetricSeed> make_unsymmetric_seed(const Options& options, int cycles) {
  return std::make_unique<AggregationSeed>(options, cycles, false);
}

void register_aggregation_seed(Registry& registry) {
  registry.add<AggregationSeed>("aggregation", "Cycles of multigrid by smoothed aggregation",
                                {Option::integer("cycles", 1, {1, 100}, "Cycles in each solve")});
}

}  // namespace reschur
