#pragma once

#include <unordered_map>

#include "nl/nl_tokens.hpp"
#include "reschur/core/compressed.hpp"

namespace reschur {

/// A sum of products of at most two variables.
struct Polynomial {
  /// The term value · x[line] · x[index], where −1 stands for the factor 1, and line ≤ index.
  std::vector<Triplet> terms;
  /// If not empty, what makes the expression no such sum.
  std::string flaw;

  /// Adds up like terms, and drops those that cancel. Returns the degree.
  int collect();
};

/// Reads the expression trees of an .nl file, and multiplies them out.
class NlExpressions {
 public:
  NlExpressions(NlTokens& tokens, Index variables) : tokens_(tokens), variables_(variables) {}

  Polynomial read();
  /// A V segment, after its letter: an expression with a name, which later ones may use.
  void define();

 private:
  Polynomial variable(long long number) const;

  NlTokens& tokens_;
  Index variables_;
  std::unordered_map<long long, Polynomial> named_;
};

}  // namespace reschur
