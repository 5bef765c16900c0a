#pragma once

#include <memory>
#include <string>
#include <vector>

#include "reschur/preconditioners/strategy.hpp"

namespace reschur {

struct Candidate {
  std::string name;
  std::unique_ptr<Strategy> strategy;
  /// The latest that it gave.
  Estimate estimate;
  bool ran_out_of_memory = false;
};

/// The keys of `auto`.
std::vector<Option> auto_options();

/// Builds the strategies that `options` allow. One with a section of its own there gets that. One
/// whose keys are all keys of `auto` shares their values. Any other gets its part of "settings".
std::vector<Candidate> make_candidates(const Options& options);

}  // namespace reschur
