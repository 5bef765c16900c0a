#include "backends/backends.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/factorization/builtin.hpp"
#include "reschur/factorization/seed.hpp"

namespace reschur {
namespace {

class DiagonalSeed : public Seed {
 public:
  bool approximate(const WeightedSum& matrix) override {
    inverse_ = matrix.whole_diagonal();
    const double flaws = sum_over(inverse_.size(), [&](Index i) {
      const double entry = inverse_[i];
      inverse_[i] = 1 / entry;
      return entry > 0 ? 0.0 : 1.0;
    });
    const Communicator& communicator = inverse_.communicator();
    const double size = 1.0 * inverse_.layout().global_size() / communicator.size();
    const double entries = matrix.terms.global_entries() / communicator.size();
    // A solve reads two vectors and writes one.
    cost_ = {size, sizeof(double) * size, (entries + size) * work::sparse_entry,
             3 * sizeof(double) * size * work::byte};
    return !communicator.any(flaws > 0);
  }

  void invert(Vector& v) override { v.multiply(inverse_); }
  const Vector* inverse_diagonal() const override { return &inverse_; }
  FactorCost cost() const override { return cost_; }

 private:
  Vector inverse_;
  FactorCost cost_;
};

}  // namespace

std::unique_ptr<Factorization> make_diagonal_seed(const Options& /*options*/) {
  return std::make_unique<DiagonalSeed>();
}

void register_diagonal_seed(Registry& registry) {
  registry.add<DiagonalSeed>("diagonal", "The diagonal of a matrix that is never formed");
}

}  // namespace reschur
