#pragma once

#include <span>
#include <string>
#include <vector>

#include "reschur/core/plugin.hpp"
#include "reschur/core/weighted_sum.hpp"
#include "reschur/preconditioners/analysis.hpp"
#include "reschur/preconditioners/preconditioner.hpp"

namespace reschur {

/// What a strategy expects one interior point iteration to cost. Work is in seconds of a nominal
/// machine, on which an entry of a sparse product takes 1.3 ns. It is the same on every rank.
struct Estimate {
  bool applies = true;
  double setup_work = 0;
  /// Of one Krylov iteration, with its product.
  double iteration_work = 0;
  /// Over all solves with one matrix. Infinite for a strategy that is only a last resort.
  double iterations = 0;
  double bytes = 0;
  /// The share of a weaker strategy's Krylov iterations that would remain under this one.
  double inherited_share = 0;

  /// What the figures rest on. Strategy::refine() moves to the next.
  enum class Basis { lower_bound, guess, analysis };
  Basis basis = Basis::analysis;
  /// What a fresh preconditioner inverts: little more than a diagonal, an approximation, a matrix
  /// with K's constraints or one as good on any mesh, or K. After a solve that fails or grows dear,
  /// `auto` looks only at stronger strategies.
  enum class Strength { diagonal, approximate, constraint, exact };
  Strength strength = Strength::approximate;
  /// Multiplies the work in comparisons, for the chance that the solves go badly.
  double risk = 1;
  /// If it keeps a complete factor, and corrects it, for as long as only a few weights change.
  bool keeps_factor = false;

  double work() const { return setup_work + iterations * iteration_work; }
};

/// A positive definite matrix M that is left of K by exact elimination, with a preconditioner for
/// it. Solving with M solves with K, and M's residual is K's, up to sign. All functions are
/// collective.
class DefiniteSystem {
 public:
  virtual ~DefiniteSystem() = default;
  virtual const WeightedSum& matrix() const = 0;
  /// As in Reduction.
  virtual void select(const KktVector& v, Vector& kept) = 0;
  virtual void reduce(const KktVector& residual, Vector& reduced) = 0;
  virtual void expand(const KktVector& residual, const Vector& solution, KktVector& result) = 0;
  /// Overwrites v by the approximate solution with M.
  virtual void precondition(Vector& v) = 0;
};

/// How many eigenvalues of K have each sign. With a positive one for each variable, Q + Θ¹ is
/// positive definite in the directions that the rows allow.
struct Inertia {
  Index positive = 0;
  Index negative = 0;

  bool operator==(const Inertia&) const = default;
};

/// A preconditioner that `auto` can choose. All functions are collective.
class Strategy : public Preconditioner {
 public:
  static constexpr std::string_view kind = "strategy";

  /// For the attached system. It is asked often, and for every candidate, so it must be quick.
  virtual Estimate estimate() = 0;
  /// Spends work on a better estimate. It is called only while that may change the choice.
  virtual void refine() {}
  /// Another strategy takes over: lets go of what memory it can. prepare() may still follow.
  virtual void release() {}
  /// A new run begins on the same Q and A, perhaps with other bounds.
  virtual void restart() {}
  /// Not null if the next solve had better iterate on that, in place of K.
  virtual DefiniteSystem* definite_system() { return nullptr; }

  /// Before attach(), `auto` gives all its candidates one analysis, which it keeps up to date.
  virtual void use_analysis(KktAnalysis& /*analysis*/) {}
  /// After prepare(), if the solves will be on K whatever definite_system() says. It may get ready
  /// in another way, and is then asked again. Empty if it stays as it is.
  virtual std::optional<Preparation> prepare_for_whole_system() { return std::nullopt; }
  /// Those of its keys that have had no effect so far, as Options::path() names them. A component's
  /// key stands for all under it.
  virtual std::vector<std::string> idle_keys() const { return {}; }
  /// In place of attach(), if the new values are near the old. What it has made may then serve on.
  virtual void follow_values(const KktSystem& system) { attach(system, Change::values); }
  /// As apply(), for residuals that could share a pass through a factor.
  virtual void apply_to_several(std::span<const KktVector> residuals,
                                std::span<KktVector> results) {
    for (std::size_t k = 0; k < results.size(); ++k) apply(residuals[k], results[k]);
  }
  /// That of the prepared matrix, if its factor tells. It may cost another factorisation.
  virtual std::optional<Inertia> inertia() { return std::nullopt; }
};

/// Adds T as a candidate for `auto`, and as a preconditioner that can be named.
template <class T>
void add_strategy(Registry& registry, const std::string& name, const std::string& description,
                  const std::vector<Option>& options = {}) {
  Registry own;
  own.add<T>(name, description, options);
  Registry::Entry entry = own.entries().front();
  for (const std::string_view kind : {Preconditioner::kind, Strategy::kind}) {
    entry.kind = kind;
    registry.add(entry);
  }
}

}  // namespace reschur
