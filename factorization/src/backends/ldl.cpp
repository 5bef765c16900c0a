#include "backends/backends.hpp"
#include "backends/numeric_factor.hpp"
#include "precision/deflation.hpp"
#include "precision/precision.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/factorization/signed_cholesky.hpp"

namespace reschur {
namespace {

class Ldl : public TriangularFactorization {
 public:
  /// In CHOLMOD's place it takes and repairs no more than that does, so that a setting means the
  /// same.
  explicit Ldl(const Options& options, bool as_cholmod = false)
      : options_(options), precision_(options, !as_cholmod), as_cholmod_(as_cholmod) {}

  Abilities abilities() const override {
    return {.quasi_definite = !as_cholmod_, .halves = !precision_.factors_in_single()};
  }

  void analyse(const SymmetricMatrix& matrix, int uses) override {
    if (has_factored_) return;
    ordering_.improve(matrix.lower, uses, options_.resources(), matrix.pairs);
    precision_.choose(matrix, ordering_);
  }

  FactorCost cost() const override {
    return precision_.cost(ordering_, options_.resources().threads);
  }

  bool factor(const SymmetricMatrix& matrix) override {
    has_factored_ = true;
    if (matrix.size() == 0) return true;
    if (!numeric_) numeric_ = make_numeric(matrix, precision_.factors_in_single());
    bad_pivot_ = numeric_->factor(matrix);
    if (as_cholmod_ && bad_pivot_ >= 0) return false;
    if (const auto [panels, values] = numeric_->panels(); panels != nullptr) {
      precision_.refresh_copy(copy_, *panels, values, matrix, options_.resources().threads);
    }
    if (!precision_.factors_in_single()) return true;
    if (bad_pivot_ < 0 && deflation_.find(matrix, solver(), precision_.max_deflation()))
      return true;
    sharpen();
    return factor(matrix);
  }

  void solve(std::span<double> vectors, Index count) override {
    if (!precision_.factors_in_single()) return TriangularFactorization::solve(vectors, count);
    deflation_.solve(solver(), vectors, count);
  }

  Index bad_pivot() const override { return bad_pivot_; }

  /// By Sylvester's law. Where a pivot may have been forced to its sign, they are counted in a
  /// second factor, whose pivots take their own.
  std::optional<Index> negative_eigenvalues(const SymmetricMatrix& matrix) override {
    if (matrix.size() == 0) return 0;
    if (bad_pivot_ < 0 && matrix.pairs.empty() && !precision_.factors_in_single())
      return numeric_->negative_pivots();
    SymmetricMatrix unsigned_matrix = matrix;
    unsigned_matrix.signs.assign(matrix.size(), any_sign);
    const auto counter = make_numeric(unsigned_matrix, false);
    if (counter->factor(unsigned_matrix) >= 0) return std::nullopt;
    return counter->negative_pivots();
  }

  bool sharpen() override {
    if (precision_.factors_in_single()) {
      numeric_.reset();
      deflation_ = {};
    }
    return precision_.raise();
  }

 private:
  std::unique_ptr<NumericFactor> make_numeric(const SymmetricMatrix& matrix, bool in_single) const {
    const Resources& resources = options_.resources();
    require_memory(cost(), resources);
    if (!ordering_.is_supernodal()) return make_simplicial_factor(matrix, ordering_);
    return in_single ? make_panel_factor<float>(matrix, ordering_, resources)
                     : make_panel_factor<double>(matrix, ordering_, resources);
  }

  TriangularSolver& solver() override { return copy_ ? copy_->solver() : numeric_->solver(); }

  Options options_;
  Precision precision_;
  bool as_cholmod_;
  Ordering ordering_;
  std::unique_ptr<NumericFactor> numeric_;
  std::optional<SingleCopy> copy_;
  Deflation deflation_;
  bool has_factored_ = false;
  Index bad_pivot_ = -1;
};

}  // namespace

void register_ldl(Registry& registry) {
  registry.add<Ldl>(
      "ldl", "Simplicial or supernodal LDL' that repairs its pivots; takes quasi-definite matrices",
      {Precision::option(true)});
}

void register_ldl_as_cholmod(Registry& registry) {
  add_stand_in(registry,
               {std::string(Factorization::kind),
                "cholmod",
                "This build is without CHOLMOD: ldl stands in for it, and woodbury for updown",
                {Precision::option(false)},
                [](const Options& options) { return std::make_unique<Ldl>(options, true); }});
}

}  // namespace reschur
