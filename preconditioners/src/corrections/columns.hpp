#pragma once

#include "corrections/selector.hpp"
#include "reschur/preconditioners/refresh_policy.hpp"
#include "schur_preconditioner.hpp"

namespace reschur {

/// The paper's Algorithm 1: the constraint preconditioner with the current G, and with S replaced
/// by an earlier one, the seed, whose weights are corrected in a few columns.
class LowRank : public SchurPreconditioner {
 public:
  static std::vector<Option> options(const std::string& factorization,
                                     const std::string& update_rule, bool rescale);
  explicit LowRank(const Options& options);

  void attach(const KktSystem& system, Change change) override;
  Preparation prepare() override;
  std::optional<Preparation> strengthen() override;
  int patience() const override;
  void observe(int iterations, double seconds) override;

 private:
  bool seed_is_current() const { return history_.iterations.size() == 1; }
  Preparation begin_life(Preparation seed, bool follows_failure);
  Preparation reuse_seed();
  bool correct(const std::vector<WeightChange>& changes);
  void rescale(const std::vector<WeightChange>& changes);
  void solve_schur(Vector& v) override;

  Selector selector_;
  std::unique_ptr<RefreshPolicy> policy_;
  bool updown_;
  bool rescales_;
  SeedHistory history_;
  /// D, if the matrix in use is D⁻¹ S_upd D⁻¹.
  std::optional<Vector> scale_;
};

}  // namespace reschur
