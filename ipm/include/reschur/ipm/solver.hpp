#pragma once

#include <memory>
#include <span>

#include "reschur/core/distributed_problem.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/registry.hpp"
#include "reschur/ipm/conflict.hpp"
#include "reschur/ipm/derivatives.hpp"
#include "reschur/ipm/result.hpp"

namespace reschur {

/// Follows a solve, on the thread that started it and on every rank.
class Observer {
 public:
  virtual ~Observer() = default;
  virtual void on_iteration(const IterationRecord& /*record*/) {}
  virtual void on_note(const Note& /*note*/) {}
  /// Polled often. True on any rank ends the solve with Status::interrupted.
  virtual bool should_stop() { return false; }
};

/// A point to start from, laid out like a Result's. An empty vector counts as zeros.
struct Start {
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> z;
};

/// The interior point method. Bad input throws Error; everything else is a status.
///
/// It keeps its last optimum, and its ordering and factor for as long as the problems that it is
/// given have the same patterns. On several ranks every function is collective, and all ranks give
/// the same configuration.
class Solver {
 public:
  /// The keys of a configuration.
  static std::vector<Option> schema();

  /// Checks the configuration and builds its components. The plugins that it names must be in the
  /// registry already; make_registry(config) loads them.
  Solver(const Config& config, const Registry& registry, const Communicator& communicator = {});
  /// On one rank, for options that were checked against schema(). A program that makes many solvers
  /// for tiny problems thus checks their configuration once. Components are built, and may refuse
  /// their keys, only when a solve needs them.
  explicit Solver(const Options& options);
  ~Solver();
  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;

  /// On several ranks, only the root's problem is read, and only its result has x, y and z.
  Result solve(const Problem& problem, Observer* observer = nullptr);
  /// Each rank's result has its own entries of x, y and z.
  Result solve(const DistributedProblem& problem, Observer* observer = nullptr);

  /// Start warm from a given point, and cold again if that goes badly.
  Result solve(const Problem& problem, const Start& start, Observer* observer = nullptr);
  Result solve(const DistributedProblem& problem, const Start& start, Observer* observer = nullptr);

  /// Start from the last optimum that this solver found, and from its factor. If the problem has
  /// another size, variables and rows are taken to have been added or removed at the end.
  Result resolve(const Problem& problem, Observer* observer = nullptr);
  Result resolve(const DistributedProblem& problem, Observer* observer = nullptr);
  /// The same into a result of an earlier solve, whose memory is used again.
  void resolve(const Problem& problem, Result& result, Observer* observer = nullptr);
  void resolve(const DistributedProblem& problem, Result& result, Observer* observer = nullptr);

  /// Differentiate the latest solve's optimum, under its factor or seed. Arrays are laid out like
  /// its Result's. With a positive `smoothing`, they are for the point at which each slack times
  /// its multiplier is that. They throw Error if there is no optimum, and Stopped if the observer
  /// asks.
  Gradient adjoint(const LossGradient& loss, double smoothing = 0, Observer* observer = nullptr);
  /// On several ranks, Q and A can change only after a solve of a Problem.
  Derivative derivative(const DataChange& change, double smoothing = 0,
                        Observer* observer = nullptr);

  /// Says where the next problem's variables and rows were in the last: each has its old index, or
  /// −1 if it is new. On one rank only. Throws Error at an index that is repeated or below −1.
  void renumber(std::span<const Index> variables, std::span<const Index> rows);

  /// Throws what a solve would throw about the data, and changes nothing. A solve with those
  /// matrices need not check them again.
  void check(const DistributedProblem& problem, bool with_convexity = true);

  /// Solves the problem, and says why it has no optimum. ipm.time_limit is for both together. On
  /// several ranks the root does the search, and only its conflict has items.
  Conflict conflict(const Problem& problem, Observer* observer = nullptr);
  /// From a result for that problem, whose seconds count towards the limit. The observer is only
  /// asked whether to stop.
  Conflict conflict(const Problem& problem, const Result& result, Observer* observer = nullptr);

  /// With every default filled in.
  const Config& config() const;

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace reschur
