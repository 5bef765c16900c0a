#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "reschur/core/error.hpp"
#include "reschur/core/layout.hpp"
#include "reschur/core/registry.hpp"
#include "reschur/core/weighted_sum.hpp"

namespace reschur {

/// A positive definite or quasi-definite matrix: the sum of one piece from each rank.
struct SymmetricMatrix {
  /// How the vectors that it is solved with are spread.
  Layout layout;
  /// This rank's piece of the lower triangle: all global columns, each with ascending rows.
  /// Every diagonal entry is stored by some rank.
  CompressedMatrix lower;
  /// The sign that each global row's pivot has, +1 or −1. Empty if all are positive.
  std::vector<signed char> signs;
  /// As in WeightedSum. A back end may ignore them.
  std::vector<PivotPair> pairs;

  Index size() const { return lower.lines(); }
};

/// What a factor is predicted to cost. Work is in seconds of a nominal machine, from counts alone.
struct FactorCost {
  double entries = 0;
  double bytes = 0;
  double factor_work = 0;
  double solve_work = 0;
};

/// Factors a sequence of matrices with one pattern, and solves with the latest.
///
/// A back end that is not `distributed` sees the whole matrix on one rank; otherwise all calls are
/// collective. A factor that does not fit in Resources::memory throws std::bad_alloc.
class Factorization : public Component {
 public:
  static constexpr std::string_view kind = "factorization";

  struct Abilities {
    bool complete = true;  ///< False if solve() only approximates.
    bool quasi_definite = false;
    bool halves = false;   ///< Has forward() and backward(). It may change with factor().
    bool updates = false;  ///< Has update().
    bool distributed = false;
    /// On several ranks, each may give it its own diagonal block, in place of the whole matrix.
    bool blocks = false;
  };
  virtual Abilities abilities() const = 0;

  /// Orders the pattern, with an effort that `uses` factorisations would repay. It may be called
  /// again with more uses before the first factor().
  virtual void analyse(const SymmetricMatrix& matrix, int uses) = 0;
  /// Known after analyse().
  virtual FactorCost cost() const = 0;

  /// False if the matrix turns out not to have the pivots that its signs promise.
  virtual bool factor(const SymmetricMatrix& matrix) = 0;
  /// The first row whose pivot failed or had to be repaired in the latest factor(). −1 if there
  /// was none, or if the back end cannot tell.
  virtual Index bad_pivot() const { return -1; }
  /// Gives up speed for accuracy from the next factor() on. False if there is nothing to give up.
  virtual bool sharpen() { return false; }

  /// Overwrites `count` right sides, whose local entries follow one another, by their solutions.
  virtual void solve(std::span<double> vectors, Index count) = 0;
  /// For a definite matrix F Fᵀ, multiply by F⁻¹ and by F⁻ᵀ.
  virtual void forward(std::span<double> /*vectors*/, Index /*count*/) { unsupported(); }
  virtual void backward(std::span<double> /*vectors*/, Index /*count*/) { unsupported(); }

  /// Makes solve() use M + Σ_k changes[k] c_k c_kᵀ, where M is the matrix last factored and c_k is
  /// line k of `columns`, which all ranks hold. False if the sum is not definite.
  virtual bool update(const CompressedMatrix& /*columns*/, std::span<const double> /*changes*/) {
    unsupported();
  }

  /// How many negative eigenvalues `matrix` has, which is the one last factored. Empty if the back
  /// end cannot tell. It may cost another factorisation.
  virtual std::optional<Index> negative_eigenvalues(const SymmetricMatrix& /*matrix*/) {
    return std::nullopt;
  }

 private:
  [[noreturn]] static void unsupported() {
    throw Error("the factorization lacks a function that its abilities promise");
  }
};

}  // namespace reschur
