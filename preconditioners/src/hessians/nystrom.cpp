// G = F Fᵀ + diag(Q − F Fᵀ) + Θ¹, where F Fᵀ = QΩ (ΩᵀQΩ)⁻¹ ΩᵀQ is Nyström's approximation of Q from
// a few random directions Ω. It never exceeds Q, so the diagonal that is left is not negative.

#include <cmath>
#include <utility>

#include "parts.hpp"
#include "random_sign.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/factorization/signed_cholesky.hpp"

namespace reschur {
namespace {

/// Q may be indefinite by rounding, and of low rank. So directions whose curvature is below this
/// share of the largest are left to the diagonal, which keeps at least this share of Q's.
constexpr double least_curvature_share = 1e-6;

class NystromHessian : public Hessian {
 public:
  explicit NystromHessian(Index rank) : rank_(rank) {}
  explicit NystromHessian(const Options& options) : rank_(options.integer("rank")) {}

  void attach(const KktSystem& system) override {
    const Layout& variables = system.q.rows();
    const std::vector<bool> coupled = find_coupled(system.q);
    const auto count = static_cast<Index>(
        variables.communicator().sum(static_cast<double>(std::ranges::count(coupled, true))));
    const Index rank = std::min(count, rank_ > 0 ? rank_ : nystrom_rank(system.q));
    rest_ = system.q_diagonal;
    factor_.reset();
    if (rank == 0) return;

    // The directions are those of Q with a unit diagonal, so that units do not matter.
    const Index size = variables.size();
    std::vector<double> scales(size);
    for (Index j = 0; j < size; ++j) {
      if (coupled[j] && rest_[j] > 0) scales[j] = 1 / std::sqrt(rest_[j]);
    }
    std::vector<double> directions(static_cast<std::size_t>(size) * rank);
    std::vector<double> images(directions.size());
    const blas::Block<double> omega{directions.data(), size, rank, std::max(1, size)};
    const blas::Block<double> y{images.data(), size, rank, std::max(1, size)};
    const auto set_directions = [&](auto entry) {
      for (Index k = 0; k < rank; ++k) {
        for (Index j = 0; j < size; ++j) omega(j, k) = scales[j] * entry(j, k);
      }
    };
    set_directions(
        [first = variables.first()](Index j, Index k) { return random_sign(first + j, k); });
    apply_block(system.q, directions, images, rank);
    // One step of subspace iteration turns them towards the leading eigenvectors.
    set_directions([&](Index j, Index k) { return y(j, k); });
    normalise(omega, omega, 0, variables.communicator());
    set_directions([&](Index j, Index k) { return omega(j, k); });
    apply_block(system.q, directions, images, rank);
    normalise(omega, y, least_curvature_share, variables.communicator());

    CompressedMatrix rows;
    for (Index j = 0; j < size; rows.end_line(), ++j) {
      for (Index k = 0; k < rank && scales[j] > 0; ++k) {
        rows.append(k, y(j, k));
        rest_[j] -= y(j, k) * y(j, k);
      }
      rest_[j] = std::max(rest_[j], least_curvature_share * system.q_diagonal[j]);
    }
    const Communicator& ranks = variables.communicator();
    factor_.emplace(variables, Layout(ranks.rank() == ranks.size() - 1 ? rank : 0, ranks),
                    std::move(rows));
  }

  std::optional<SparseMatrix> low_rank_factor() override { return std::exchange(factor_, {}); }

  void update(const KktSystem& system, Vector& weights) override {
    for_indices(weights.size(),
                [&](Index j) { weights[j] = inverse_curvature(rest_[j] + system.theta1[j]); });
  }

 private:
  /// Y ← Y L⁻ᵀ, where L Lᵀ = XᵀY plus `shift` times its largest entry on the diagonal.
  static void normalise(blas::Block<double> x, blas::Block<double> y, double shift,
                        const Communicator& communicator) {
    const Index rank = y.columns;
    std::vector<double> values(static_cast<std::size_t>(rank) * rank);
    const blas::Block<double> core{values.data(), rank, rank, rank};
    const int parts = loop_threads(static_cast<std::ptrdiff_t>(y.rows) * rank);
    in_shares(parts, 0, rank, [&](Index begin, Index end, int) {
      blas::multiply(1, x, blas::transposed, y.part(0, begin, y.rows, end - begin), blas::plain, 0,
                     core.part(0, begin, rank, end - begin));
    });
    communicator.sum(values);
    std::vector<double> magnitudes(rank);
    for (Index k = 0; k < rank; ++k) magnitudes[k] = std::abs(core(k, k));
    const double largest = std::ranges::max(magnitudes);
    for (Index k = 0; k < rank; ++k) core(k, k) += shift * largest;
    signed_cholesky(core, std::vector<signed char>(rank, 1).data(), magnitudes.data());
    in_shares(parts, 0, y.rows, [&](Index begin, Index end, int) {
      blas::divide_right(y.row_range(begin, end), core, blas::transposed);
    });
  }

  Index rank_;
  std::optional<SparseMatrix> factor_;
  /// diag(Q − F Fᵀ)
  Vector rest_;
};

}  // namespace

Index nystrom_rank(const SparseMatrix& q) {
  // F is read twice in an iteration, in 12 bytes an entry, and a dense Q in 4. With one column for
  // this many entries in a row of Q, F adds a fifth to the iteration.
  constexpr double entries_per_column = 30;
  constexpr double least_rank = 10;
  const double rows = q.dense() != nullptr ? q.dense()->order() : q.rows().global_size();
  return static_cast<Index>(
      std::max(least_rank, q.global_entries() / std::max(1.0, rows) / entries_per_column));
}

std::unique_ptr<Hessian> make_nystrom_hessian() { return std::make_unique<NystromHessian>(0); }

void register_nystrom_hessian(Registry& registry) {
  registry.add<NystromHessian>(
      "nystrom", "A diagonal plus a matrix of low rank, for a dense Q",
      {Option::integer("rank", 0, {0, 10000}, "0 is a thirtieth of the entries in a row of Q")});
}

}  // namespace reschur
