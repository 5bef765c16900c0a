// hypre's algebraic multigrid as a seed.

#include <optional>

#include "backends/backends.hpp"
#include "multigrid/boomeramg.hpp"
#include "multigrid/sum_rows.hpp"
#include "ordering/ordering.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/stopping.hpp"
#include "reschur/factorization/builtin.hpp"
#include "reschur/factorization/seed.hpp"

namespace reschur {
namespace {

constexpr BoomerAmg::Settings usual_settings{.cycles = 1, .aggressive_levels = 1};

class MultigridSeed : public Seed {
 public:
  MultigridSeed(const Options& options, const BoomerAmg::Settings& settings)
      : options_(options), settings_(settings) {}
  explicit MultigridSeed(const Options& options)
      : MultigridSeed(options, {options.integer("cycles"), options.integer("aggressive_levels")}) {}

  bool approximate(const WeightedSum& matrix) override {
    hierarchy_.reset();
    const Layout& layout = matrix.layout();
    const Communicator& ranks = layout.communicator();
    if (layout.global_size() == 0) return true;
    const std::optional<SparseMatrix> rows = in_users_units(matrix);
    if (!rows) return false;
    smooth_ = smooth_vector(matrix);
    cost_ = multigrid_cost(ranks.max(rows->local_rows().entries()));
    cost_.solve_work *= settings_.cycles;
    // hypre ends the program if memory runs out.
    ranks.agree([&] { require_memory(cost_, options_.resources()); });
    stop_if_asked(options_.resources(), ranks);
    return hierarchy_.emplace(layout, rows->local_rows(), settings_).is_sound();
  }

  void invert(Vector& v) override {
    if (!hierarchy_) return;
    v.multiply(smooth_);
    hierarchy_->invert(v);
    v.multiply(smooth_);
  }

  FactorCost cost() const override { return cost_; }

 private:
  Options options_;
  BoomerAmg::Settings settings_;
  std::optional<BoomerAmg> hierarchy_;
  Vector smooth_;
  FactorCost cost_;
};

}  // namespace

FactorCost multigrid_cost(double entries) {
  // For each entry of the finest matrix, as measured on a 7-point stencil.
  constexpr double all_levels = 1.5;
  constexpr double bytes = 50;
  constexpr double setup_work = 170;
  constexpr double cycle_work = 8;
  return {all_levels * entries, bytes * entries, setup_work * entries * work::sparse_entry,
          cycle_work * entries * work::sparse_entry};
}

std::unique_ptr<Factorization> make_multigrid_seed(const Options& options) {
  return std::make_unique<MultigridSeed>(options, usual_settings);
}

void register_multigrid_seed(Registry& registry) {
  registry.add<MultigridSeed>(
      "multigrid", "Cycles of hypre's algebraic multigrid, BoomerAMG",
      {Option::integer("cycles", usual_settings.cycles, {1, 100}, "V-cycles in each solve"),
       Option::integer("aggressive_levels", usual_settings.aggressive_levels, {0, 25},
                       "Levels that are coarsened twice: less memory, and more iterations")});
}

}  // namespace reschur
