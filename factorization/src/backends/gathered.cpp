#include "backends/gathered.hpp"

#include "reschur/core/compressed.hpp"
#include "reschur/factorization/pairing.hpp"

namespace reschur {
namespace {

class OnRoot : public Factorization, public PairedPivots {
 public:
  explicit OnRoot(std::unique_ptr<Factorization> serial)
      : serial_(std::move(serial)), abilities_(serial_->abilities()) {}

  Abilities abilities() const override { return abilities_; }

  void set_pairs(std::vector<PivotPair> pairs) override {
    if (auto* paired = dynamic_cast<PairedPivots*>(serial_.get()))
      paired->set_pairs(std::move(pairs));
  }

  void analyse(const SymmetricMatrix& matrix, int uses) override {
    layout_ = matrix.layout;
    with_whole_matrix(matrix, [&](const SymmetricMatrix& whole) {
      serial_->analyse(whole, uses);
      return true;
    });
  }

  FactorCost cost() const override { return cost_; }

  bool factor(const SymmetricMatrix& matrix) override {
    const bool factored =
        with_whole_matrix(matrix, [&](const auto& whole) { return serial_->factor(whole); });
    bad_pivot_ = from_root([&] { return serial_->bad_pivot(); });
    return factored;
  }

  Index bad_pivot() const override { return bad_pivot_; }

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
    const SymmetricMatrix gathered = distributed ? gather_matrix(matrix) : SymmetricMatrix();
    const bool result = from_root([&] { return work(distributed ? gathered : matrix); });
    abilities_ = from_root([&] { return serial_->abilities(); });
    cost_ = from_root([&] { return serial_->cost(); });
    return result;
  }

  void apply(void (Factorization::*function)(std::span<double>, Index), std::span<double> vectors,
             Index count) {
    with_whole_vectors(layout_, vectors, count, buffer_, [&](std::span<double> whole) {
      from_root([&] {
        (*serial_.*function)(whole, count);
        return true;
      });
    });
  }

  std::unique_ptr<Factorization> serial_;
  Abilities abilities_;
  Layout layout_;
  FactorCost cost_;
  Index bad_pivot_ = -1;
  std::vector<double> buffer_;
};

}  // namespace

SymmetricMatrix gather_matrix(const SymmetricMatrix& matrix) {
  const Communicator& communicator = matrix.layout.communicator();
  const std::vector<Triplet> triplets = communicator.gather(to_triplets(matrix.lower));
  if (!communicator.is_root()) return {};
  return {Layout(matrix.size()), compress(triplets, matrix.size()), matrix.signs};
}

std::unique_ptr<Factorization> on_root(std::unique_ptr<Factorization> serial) {
  return std::make_unique<OnRoot>(std::move(serial));
}

}  // namespace reschur
