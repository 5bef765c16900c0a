#include <algorithm>
#include <cmath>
#include <optional>

#include "backends/backends.hpp"
#include "backends/cholmod_analysis.hpp"
#include "precision/precision.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/host/openmp.hpp"
#include "reschur/core/machine.hpp"

namespace reschur {
namespace {

/// CHOLMOD's own solves, for simplicial factors. Its workspaces are kept between calls.
class CholmodSolver : public TriangularSolver {
 public:
  CholmodSolver(cholmod_factor& factor, cholmod::Common& common)
      : factor_(factor), common_(common) {}
  ~CholmodSolver() override {
    for (cholmod_dense** dense : {&x_, &y_, &e_}) cholmod_l_free_dense(dense, common_.get());
  }
  CholmodSolver(const CholmodSolver&) = delete;
  CholmodSolver& operator=(const CholmodSolver&) = delete;

  void solve(std::span<double> vectors, Index count) override { run(CHOLMOD_A, vectors, count); }
  void forward(std::span<double> vectors, Index count) override {
    run(CHOLMOD_P, vectors, count);
    run(CHOLMOD_L, vectors, count);
  }
  void backward(std::span<double> vectors, Index count) override {
    run(CHOLMOD_Lt, vectors, count);
    run(CHOLMOD_Pt, vectors, count);
  }

 private:
  void run(int system, std::span<double> vectors, Index count) {
    cholmod_dense b{factor_.n,      static_cast<std::size_t>(count),
                    vectors.size(), factor_.n,
                    vectors.data(), nullptr,
                    CHOLMOD_REAL,   CHOLMOD_DOUBLE};
    // CHOLMOD reshapes this workspace, and would then replace it for having the wrong shape.
    constexpr std::size_t sides_at_once = 4;  // Of its simplicial solve.
    if (y_ != nullptr && y_->nzmax == sides_at_once * factor_.n) y_->nrow = y_->d = sides_at_once;
    cholmod_l_solve2(system, &factor_, &b, nullptr, &x_, nullptr, &y_, &e_, common_.get());
    common_.check();
    std::copy_n(static_cast<const double*>(x_->x), vectors.size(), vectors.begin());
  }

  cholmod_factor& factor_;
  cholmod::Common& common_;
  cholmod_dense* x_ = nullptr;
  cholmod_dense* y_ = nullptr;
  cholmod_dense* e_ = nullptr;
};

class Cholmod : public TriangularFactorization {
 public:
  explicit Cholmod(const Options& options) : options_(options), precision_(options, false) {
    common_->final_ll = 1;
    common_->quick_return_if_not_posdef = 1;
  }

  Abilities abilities() const override { return {.halves = true, .updates = true}; }

  void analyse(const SymmetricMatrix& matrix, int uses) override {
    if (seed_) return;
    ordering_.improve(matrix.lower, uses, options_.resources());
    precision_.choose(matrix, ordering_);
  }

  FactorCost cost() const override {
    FactorCost cost = precision_.cost(ordering_, threads());
    // CHOLMOD stores whole diagonal blocks, and a buffer for its largest update.
    cost.bytes += ordering_.cost(1).bytes;
    if (updated_) cost.bytes += copy_bytes();
    return cost;
  }

  bool factor(const SymmetricMatrix& matrix) override {
    if (matrix.size() == 0) return true;
    if (!seed_) require_memory(cost(), options_.resources());
    // CHOLMOD cannot be interrupted.
    if (options_.resources().should_stop_before(seconds_.value_or(cost().factor_work)))
      throw Stopped();
    if (!seed_) seed_ = cholmod::analyse(matrix.lower, ordering_, common_);
    updated_solver_.reset();
    updated_.reset();
    {
      // CHOLMOD starts four OpenMP threads whatever it is told, and they compete with OpenBLAS's.
      // An OpenBLAS that is built on OpenMP gets one thread here, which is still the faster way.
      const openmp::Serial no_openmp;
      const BlasThreads blas(threads());
      const Stopwatch stopwatch;
      cholmod_l_factorize(cholmod::SparseView(matrix.lower).get(), seed_.get(), common_.get());
      seconds_ = stopwatch.seconds();
    }
    common_.check();
    bad_pivot_ = seed_->minor < seed_->n ? cholmod::order_of(*seed_)[seed_->minor] : -1;
    if (bad_pivot_ >= 0) return false;
    prepare_solver(matrix);
    return true;
  }

  Index bad_pivot() const override { return bad_pivot_; }
  std::optional<Index> negative_eigenvalues(const SymmetricMatrix& /*matrix*/) override {
    return bad_pivot_ < 0 ? std::optional(0) : std::nullopt;
  }
  bool sharpen() override { return precision_.raise(); }

  bool update(const CompressedMatrix& columns, std::span<const double> changes) override {
    updated_solver_.reset();
    updated_.reset();
    if (changes.empty()) return true;
    // cholmod_updown turns a factor simplicial for good, so it gets a copy of the seed.
    require_memory({.bytes = cost().bytes + copy_bytes()}, options_.resources());
    updated_ = cholmod::own(cholmod_l_copy_factor(seed_.get(), common_.get()), common_);
    cholmod_l_change_factor(CHOLMOD_REAL, 0, 0, 0, 1, updated_.get(), common_.get());
    common_.check();
    // Updates come first: the matrix then stays definite throughout, if it is in the end.
    modify(columns, changes, 1);
    const std::vector<double> before = updated_pivots();
    modify(columns, changes, -1);
    // A pivot with fewer than three correct digits counts as lost. This is about 1000 ε.
    constexpr double least_pivot_share = 2e-13;
    const auto is_kept = [](double pivot, double earlier) {
      return pivot > least_pivot_share * earlier;
    };
    if (!std::ranges::equal(updated_pivots(), before, is_kept)) return false;
    updated_solver_ = std::make_unique<CholmodSolver>(*updated_, common_);
    return true;
  }

 private:
  /// The copy that update() changes is supernodal at first, and then gets an index for each value.
  double copy_bytes() const {
    return ordering_.cost(1).bytes + (sizeof(double) + sizeof(cholmod::Long)) * ordering_.entries();
  }

  int threads() const { return options_.resources().threads; }

  TriangularSolver& solver() override {
    return updated_solver_ ? *updated_solver_ : single_ ? single_->solver() : *seed_solver_;
  }

  void prepare_solver(const SymmetricMatrix& matrix) {
    if (seed_->is_super == 0) {
      if (!seed_solver_) seed_solver_ = std::make_unique<CholmodSolver>(*seed_, common_);
      return;
    }
    const Panels& panels = in_place_ ? *in_place_ : in_place_.emplace(cholmod::panels_of(*seed_));
    const auto* values = static_cast<const double*>(seed_->x);
    if (!seed_solver_) seed_solver_ = make_panel_solver(panels, values, {}, threads());
    precision_.refresh_copy(single_, panels, values, matrix, threads());
  }

  /// D of the simplicial L D Lᵀ.
  std::vector<double> updated_pivots() const {
    std::vector<double> pivots;
    for (const cholmod::Long p : cholmod::longs(updated_->p, updated_->n)) {
      pivots.push_back(static_cast<const double*>(updated_->x)[p]);
    }
    return pivots;
  }

  /// Applies the changes of one sign. cholmod_updown wants permuted, sorted rows.
  void modify(const CompressedMatrix& columns, std::span<const double> changes, int sign) {
    const std::vector<Index> places = places_in(cholmod::order_of(*seed_));
    CompressedMatrix chosen;
    for (Index k = 0; k < columns.lines(); ++k) {
      if (sign * changes[k] <= 0 || columns.length(k) == 0) continue;
      for (Index p = columns.starts[k]; p < columns.starts[k + 1]; ++p) {
        chosen.append(places[columns.indices[p]], columns.values[p] * std::sqrt(sign * changes[k]));
      }
      chosen.end_line();
    }
    if (chosen.lines() == 0) return;
    sort_and_merge(chosen);
    cholmod_l_updown(sign > 0 ? 1 : 0,
                     cholmod::SparseView(chosen, static_cast<Index>(places.size())).get(),
                     updated_.get(), common_.get());
    common_.check();
  }

  Options options_;
  Precision precision_;
  Ordering ordering_;
  cholmod::Common common_;
  cholmod::Factor seed_;
  cholmod::Factor updated_;
  std::optional<Panels> in_place_;
  std::optional<SingleCopy> single_;
  std::unique_ptr<TriangularSolver> seed_solver_;
  std::unique_ptr<TriangularSolver> updated_solver_;
  Index bad_pivot_ = -1;
  /// Of the latest factorisation.
  std::optional<double> seconds_;
};

}  // namespace

void register_cholmod(Registry& registry) {
  registry.add<Cholmod>("cholmod", "CHOLMOD's Cholesky factorisation; can update and downdate",
                        {Precision::option(false)});
}

}  // namespace reschur
