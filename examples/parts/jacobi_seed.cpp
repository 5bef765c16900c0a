// A seed that is the diagonal of the reduced matrix, which is never assembled.

#include <reschur/factorization/seed.hpp>

class JacobiSeed : public reschur::Seed {
 public:
  bool approximate(const reschur::WeightedSum& matrix) override {
    inverse_ = matrix.whole_diagonal();
    bool failed = false;
    for (double& entry : inverse_.local()) {
      failed = failed || !(entry > 0);
      entry = 1 / entry;
    }
    return !inverse_.communicator().any(failed);
  }
  void invert(reschur::Vector& v) override { v.multiply(inverse_); }

 private:
  reschur::Vector inverse_;
};

RESCHUR_PLUGIN(registry) { registry.add<JacobiSeed>("jacobi", "The reduced matrix's diagonal"); }
