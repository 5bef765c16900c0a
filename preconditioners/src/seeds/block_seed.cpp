#include "seeds/block_seed.hpp"

#include <array>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

class BlockSeed : public Seed {
 public:
  BlockSeed(const Options& options, SeedFactor::Maker make, Index max_dense_terms)
      : inner_(options, make), max_dense_terms_(max_dense_terms) {}

  bool approximate(const WeightedSum& matrix) override {
    const Communicator& ranks = matrix.layout().communicator();
    const auto weights = matrix.terms_transposed.fetch(matrix.weights);
    bool is_factored = false;
    ranks.agree([&] {
      if (!is_of(matrix)) cut_out(matrix, static_cast<Index>(weights.size()));
      std::ranges::copy(weights, block_->weights.local().begin());
      std::ranges::copy(matrix.diagonal.local(), block_->diagonal.local().begin());
      is_factored = inner_.factor().ok;
    });
    const FactorCost own = inner_.cost();
    std::array most{own.entries, own.bytes, own.factor_work, own.solve_work,
                    is_factored ? 0.0 : 1.0};
    ranks.max(most);
    cost_ = {most[0], most[1], most[2], most[3]};
    return most[4] == 0;
  }

  void invert(Vector& v) override {
    // Its reductions must not reach the other ranks.
    if (inner_.dense_terms().empty()) return inner_.solve_factor(v.local(), 1);
    std::ranges::copy(v.local(), own_.local().begin());
    inner_.solve(own_);
    std::ranges::copy(own_.local(), v.local().begin());
  }

  FactorCost cost() const override { return cost_; }

 private:
  bool is_of(const WeightedSum& matrix) const {
    return source_ && same_entries(*source_, matrix.terms_transposed) &&
           (!matrix.fixed || same_entries(*source_fixed_, *matrix.fixed));
  }

  /// The block's terms are the parts of all terms that reach its rows, numbered by their slots.
  void cut_out(const WeightedSum& matrix, Index terms) {
    inner_.release();
    source_.reset();
    const Layout alone(matrix.layout().size());
    CompressedMatrix by_rows = copy_matrix(matrix.terms_transposed.local_rows());
    std::ranges::copy(matrix.terms_transposed.slots(), by_rows.indices.begin());
    const SparseMatrix parts(Layout(terms), alone, transpose(by_rows, terms));
    block_.emplace(parts, parts.transposed());
    if (matrix.fixed) block_->fixed.emplace(alone, alone, own_block(*matrix.fixed));
    own_ = Vector(alone);
    inner_.attach(*block_, max_dense_terms_);
    source_ = matrix.terms_transposed;
    source_fixed_ = matrix.fixed;
  }

  SeedFactor inner_;
  Index max_dense_terms_;
  /// What the block was cut from.
  std::optional<SparseMatrix> source_;
  std::optional<SparseMatrix> source_fixed_;
  std::optional<WeightedSum> block_;
  Vector own_;
  FactorCost cost_;
};

}  // namespace

bool suits_blocks(const WeightedSum& matrix) {
  // Without a cut that spares most unknowns, blocks take three times the Krylov iterations of the
  // whole.
  constexpr double most_ghost_share = 0.25;
  constexpr double most_gathered_entries = 2e6;
  if (!matrix.layout().communicator().is_distributed()) return false;
  const double ghosts =
      matrix.terms.global_ghosts() + (matrix.fixed ? matrix.fixed->global_ghosts() : 0);
  const double entries =
      matrix.terms.global_entries() + (matrix.fixed ? matrix.fixed->global_entries() : 0);
  return ghosts <= most_ghost_share * matrix.layout().global_size() ||
         entries > most_gathered_entries;
}

std::unique_ptr<Seed> make_block_seed(const Options& options, SeedFactor::Maker make,
                                      Index max_dense_terms) {
  return std::make_unique<BlockSeed>(options, make, max_dense_terms);
}

}  // namespace reschur
