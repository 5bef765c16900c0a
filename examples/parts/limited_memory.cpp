// A limited-memory BFGS correction, made from the latest Krylov vectors. With Z a basis of them for
// which ZᵀMZ = I, and Y = MZ, the corrected inverse is ZZᵀ + (I − ZYᵀ) seed⁻¹ (I − YZᵀ).

#include <cmath>
#include <deque>
#include <reschur/preconditioners/correction.hpp>

using reschur::Index, reschur::Vector;

class LimitedMemory : public reschur::Correction {
 public:
  explicit LimitedMemory(const reschur::Options& options) : memory_(options.integer("vectors")) {}

  void begin(const reschur::WeightedSum& matrix, reschur::SeedSolver& seed) override {
    matrix_ = &matrix;
    seed_ = &seed;
    seen_.clear();
    basis_.clear();
  }
  std::optional<Index> update(Index /*max_rank*/) override {
    end_solve();
    return static_cast<Index>(basis_.size());
  }
  void solve(Vector& v) override {
    for (Pair& pair : basis_) v.add(-(pair.share = pair.z.dot(v)), pair.y);
    seed_->solve(v);
    seen_.push_front(v);
    if (seen_.size() > memory_) seen_.pop_back();
    for (const Pair& pair : basis_) v.add(pair.share - pair.y.dot(v), pair.z);
  }
  void end_solve() override {
    for (const Pair& pair : basis_) seen_.push_back(pair.z);
    basis_.clear();
    for (; !seen_.empty() && basis_.size() < memory_; seen_.pop_front()) add(seen_.front());
    seen_.clear();
  }

 private:
  struct Pair {
    Vector z, y;
    double share = 0;
  };
  /// Gram-Schmidt in the inner product of M. A vector that is nearly in the basis is left out.
  void add(Vector z) {
    Vector y = z;
    matrix_->apply(z, y);
    const double before = z.dot(y);
    for (const Pair& pair : basis_) z.add(-pair.y.dot(z), pair.z);
    matrix_->apply(z, y);
    const double after = z.dot(y);
    if (!(after > 1e-6 * before)) return;
    for (Vector* v : {&z, &y}) v->scale(1 / std::sqrt(after));
    basis_.push_back({z, y});
  }

  std::size_t memory_;
  const reschur::WeightedSum* matrix_ = nullptr;
  reschur::SeedSolver* seed_ = nullptr;
  std::deque<Vector> seen_;
  std::vector<Pair> basis_;
};

RESCHUR_PLUGIN(registry) {
  registry.add<LimitedMemory>("limited_memory", "BFGS updates from Krylov vectors",
                              {reschur::Option::integer("vectors", 30, {1}, "The most to keep")});
}
