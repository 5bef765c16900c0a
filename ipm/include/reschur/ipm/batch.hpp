#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "reschur/ipm/kkt_observer.hpp"

namespace reschur {

/// Problems with one shape, and one pattern for Q and for A.
struct Batch {
  Index count = 0;
  /// The sizes, the patterns, and the values of each part whose array below is empty.
  Problem shared;
  /// Each problem's values in turn. A matrix's are in the order of the shared one's entries.
  std::vector<double> q;
  std::vector<double> c;
  std::vector<double> constant;
  std::vector<double> a;
  std::vector<double> row_lower;
  std::vector<double> row_upper;
  std::vector<double> lower;
  std::vector<double> upper;
};

/// Each array holds the problems' entries in turn, as a Result would have them. They are NaN for a
/// problem that was refused, or not begun.
struct BatchResult {
  std::vector<Status> statuses;
  std::vector<double> objectives;
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> z;
  std::vector<Rung> rungs;
  /// What a Solver has thrown, by the problem's index. Its status is numerical_failure.
  std::map<Index, std::string> errors;
  double seconds = 0;
};

/// As Gradient, laid out like the Batch: that in a shared part is summed over the problems. A
/// problem without an optimum has zeros, and is reported as inaccurate.
struct BatchGradient {
  std::vector<double> q(const Batch& batch) const;
  std::vector<double> a(const Batch& batch) const;

  std::vector<double> c;
  std::vector<double> row_lower;
  std::vector<double> row_upper;
  std::vector<double> lower;
  std::vector<double> upper;
  /// Each problem's vectors in turn, shared or not. Its report has the flags of any, and the work
  /// of all.
  Gradient each;
  std::vector<DerivativeReport> reports;
};

/// An Observer that follows each solve of a batch. The problems are then solved in their order, on
/// the calling thread. Any other Observer is only asked whether to stop.
class BatchObserver : public KktObserver {
 public:
  /// Comes before all else for that problem.
  virtual void on_problem(Index index) = 0;
  bool wants_kkt_attempts() const override { return false; }
  void on_kkt_attempt(const KktAttempt& /*attempt*/) override {}
};

/// Solves many problems at once, on one rank. Each thread solves whole problems, so the answers are
/// the same, bit for bit, on any number of threads. The limits on time, iterations and memory are
/// for each problem.
class BatchSolver {
 public:
  /// As Solver's. The key "dump" is refused.
  BatchSolver(const Config& config, const Registry& registry);
  explicit BatchSolver(const Options& options);
  ~BatchSolver();
  BatchSolver(BatchSolver&&) noexcept;
  BatchSolver& operator=(BatchSolver&&) noexcept;

  /// Throws Error at arrays of the wrong size, and at a fault in the shared data. `start` is laid
  /// out like the result; a problem without a finite part of it may start from the optimum of the
  /// one before. The result lasts until the next solve.
  const BatchResult& solve(Batch batch, const Start& start = {}, Observer* observer = nullptr);
  /// That of the latest solve.
  const Batch& batch() const;

  /// As Solver::adjoint(), for the latest solve. `loss` is laid out like the result.
  BatchGradient adjoint(const LossGradient& loss, double smoothing = 0,
                        Observer* observer = nullptr);

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace reschur
