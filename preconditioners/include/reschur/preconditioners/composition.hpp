#pragma once

// A strategy made of parts: a reduction leaves a matrix, a seed approximates it, a correction
// repairs the seed, and a policy says when to make a new one.

#include <memory>
#include <string>

#include "reschur/factorization/factorization.hpp"
#include "reschur/preconditioners/correction.hpp"
#include "reschur/preconditioners/cost_model.hpp"
#include "reschur/preconditioners/reduction.hpp"
#include "reschur/preconditioners/refresh_policy.hpp"
#include "reschur/preconditioners/strategy.hpp"

namespace reschur {

struct EstimateRequest {
  KktAnalysis& analysis;
  /// If false, the estimate must be quick, and may be a lower bound. If true, it may spend the work
  /// of some products on a guess, or on its last word.
  bool is_close;
  /// If the seed is a complete factor.
  bool has_complete_seed;
};

struct Composition {
  std::unique_ptr<Reduction> reduction;
  /// If null, the seed is the nested "factorization" of the options.
  std::unique_ptr<Factorization> (*make_seed)(const Options&) = nullptr;
  /// Without these, the seed is used as it is, and is new at every iteration. With a policy alone,
  /// a seed that it keeps is corrected in the weights that have jumped.
  std::unique_ptr<Correction> correction;
  std::unique_ptr<RefreshPolicy> refresh;
  /// The most terms to keep out of a factor.
  Index max_dense_terms = 0;
  /// What it expects before anything is ordered or factored. Once a seed has been analysed or made,
  /// its cost takes the place of the work given here. Collective.
  Estimate (*estimate)(const EstimateRequest&) = nullptr;
  /// If not null, it may choose another `reduction` and `make_seed` for each Q and A. Collective.
  void (*adapt)(KktAnalysis&, Composition&) = nullptr;
  /// What the log of `auto` calls an iteration with a new factor, if not by the strategy's name.
  std::string name_when_fresh;
};

/// Adds what `compose` describes as a candidate for `auto`, and as a preconditioner that can be
/// named.
void add_composition(Registry& registry, const std::string& name, const std::string& description,
                     const std::vector<Option>& options, Composition (*compose)(const Options&));

}  // namespace reschur
