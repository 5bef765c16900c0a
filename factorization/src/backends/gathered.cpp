#include "backends/gathered.hpp"

#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/factorization/builtin.hpp"

namespace reschur {
namespace {

class OnRoot : public Factorization {
 public:
  explicit OnRoot(std::unique_ptr<Factorization> serial)
      : serial_(std::move(serial)), abilities_(serial_->abilities()) {}

  Abilities abilities() const override { return abilities_; }

  void analyse(const SymmetricMatrix& matrix, int uses) override {
    layout_ = matrix.layout;
    if (layout_.communicator().is_distributed()) whole_ = gather_matrix(matrix, &places_);
    with_whole_matrix(matrix, [&](const SymmetricMatrix& whole) {
      serial_->analyse(whole, uses);
      return true;
    });
  }

  FactorCost cost() const override {
    FactorCost cost = cost_;
    // A solve's vector goes to the root, and comes back.
    if (layout_.communicator().is_distributed())
      cost.solve_work +=
          2 * (work::message + sizeof(double) * work::sent_byte * layout_.global_size());
    return cost;
  }

  bool factor(const SymmetricMatrix& matrix) override {
    if (layout_.communicator().is_distributed()) gather_values(matrix);
    const bool factored =
        with_whole_matrix(matrix, [&](const auto& whole) { return serial_->factor(whole); });
    bad_pivot_ = from_root([&] { return serial_->bad_pivot(); });
    return factored;
  }

  Index bad_pivot() const override { return bad_pivot_; }

  std::optional<Index> negative_eigenvalues(const SymmetricMatrix& matrix) override {
    const SymmetricMatrix& whole = layout_.communicator().is_distributed() ? whole_ : matrix;
    return from_root([&] { return serial_->negative_eigenvalues(whole); });
  }

  bool sharpen() override {
    return from_root([&] { return serial_->sharpen(); });
  }

  void solve(std::span<double> vectors, Index count) override {
    apply(&Factorization::solve, vectors, count);
  }
  void forward(std::span<double> vectors, Index count) override {
    apply(&Factorization::forward, vectors, count);
  }
  void backward(std::span<double> vectors, Index count) override {
    apply(&Factorization::backward, vectors, count);
  }

  bool update(const CompressedMatrix& columns, std::span<const double> changes) override {
    const bool updated = from_root([&] { return serial_->update(columns, changes); });
    cost_ = from_root([&] { return serial_->cost(); });
    return updated;
  }

 private:
  void gather_values(const SymmetricMatrix& matrix) {
    const std::vector<double> values = layout_.communicator().gather(matrix.lower.values);
    std::ranges::fill(whole_.lower.values, 0);
    for (std::size_t k = 0; k < values.size(); ++k) whole_.lower.values[places_[k]] += values[k];
  }

  template <class Work>
  std::invoke_result_t<Work> from_root(Work work) const {
    const Communicator& communicator = layout_.communicator();
    if (!communicator.is_distributed()) return work();
    std::invoke_result_t<Work> result{};
    communicator.agree([&] {
      if (communicator.is_root()) result = work();
    });
    return communicator.broadcast_value(result);
  }

  template <class Work>
  bool with_whole_matrix(const SymmetricMatrix& matrix, Work work) {
    const bool distributed = layout_.communicator().is_distributed();
    const bool result = from_root([&] { return work(distributed ? whole_ : matrix); });
    abilities_ = from_root([&] { return serial_->abilities(); });
    cost_ = from_root([&] { return serial_->cost(); });
    return result;
  }

  void apply(void (Factorization::*function)(std::span<double>, Index), std::span<double> vectors,
             Index count) {
    const Communicator& communicator = layout_.communicator();
    if (!communicator.is_distributed()) return (*serial_.*function)(vectors, count);
    const std::size_t local = layout_.size();
    const std::size_t whole = communicator.is_root() ? layout_.global_size() : 0;
    buffer_.resize(whole * count);
    const std::span<double> all(buffer_);
    for (Index k = 0; k < count; ++k) {
      layout_.gather(vectors.subspan(k * local, local), all.subspan(k * whole, whole));
    }
    communicator.agree([&] {
      if (communicator.is_root()) (*serial_.*function)(all, count);
    });
    for (Index k = 0; k < count; ++k) {
      layout_.scatter(all.subspan(k * whole, whole), vectors.subspan(k * local, local));
    }
  }

  std::unique_ptr<Factorization> serial_;
  Abilities abilities_;
  Layout layout_;
  FactorCost cost_;
  Index bad_pivot_ = -1;
  /// On the root of several ranks.
  SymmetricMatrix whole_;
  std::vector<Index> places_;
  std::vector<double> buffer_;
};

}  // namespace

SymmetricMatrix gather_matrix(const SymmetricMatrix& matrix, std::vector<Index>* places) {
  const Communicator& communicator = matrix.layout.communicator();
  const std::vector<Triplet> triplets = communicator.gather(to_triplets(matrix.lower));
  if (!communicator.is_root()) return SymmetricMatrix();
  SymmetricMatrix whole{Layout(matrix.size()), compress(triplets, matrix.size()), matrix.signs};
  if (places != nullptr) {
    places->resize(triplets.size());
    std::ranges::transform(triplets, places->begin(), [&](const Triplet& entry) {
      return find_entry(whole.lower, entry.line, entry.index);
    });
  }
  return whole;
}

std::unique_ptr<Factorization> on_any_ranks(std::unique_ptr<Factorization> backend) {
  if (backend->abilities().distributed) return backend;
  return std::make_unique<OnRoot>(std::move(backend));
}

}  // namespace reschur
