#include "parts.hpp"

namespace reschur {
namespace {

class NoCorrection : public Correction {
 public:
  Needs needs() const override { return {.definite = false}; }
  void begin(const WeightedSum& /*matrix*/, SeedSolver& seed) override { seed_ = &seed; }
  std::optional<Index> update(Index /*max_rank*/) override { return 0; }
  void solve(Vector& v) override { seed_->solve(v); }

 private:
  SeedSolver* seed_ = nullptr;
};

}  // namespace

std::unique_ptr<Correction> make_no_correction() { return std::make_unique<NoCorrection>(); }

void register_no_correction(Registry& registry) {
  registry.add<NoCorrection>("none", "Uses the seed as it is");
}

}  // namespace reschur
