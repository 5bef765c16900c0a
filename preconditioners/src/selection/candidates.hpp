#pragma once

#include <memory>
#include <string>
#include <vector>

#include "reschur/preconditioners/strategy.hpp"

namespace reschur {

struct Candidate {
  /// If it has been in use, and the key, by its full name, has had an effect on it.
  bool has_used(const std::string& key) const;
  bool is_available() const { return estimate.applies && !ran_out_of_memory; }

  const Registry::Entry* entry;
  Options options;
  std::unique_ptr<Strategy> strategy;
  /// The latest that it gave.
  Estimate estimate;
  /// The set-up that it guessed before it was analysed; 0 if it made no guess.
  double guessed_work = 0;
  /// The iterations that the strategy in use took when this one last lost to it.
  int lost_at = 0;
  /// If the run has moved on from it.
  bool was_left = false;
  bool ran_out_of_memory = false;
  bool was_chosen = false;
};

/// The keys of `auto`.
std::vector<Option> auto_options();

/// Builds the strategies that `options` allow. Each gets its part of "settings" if that has keys.
/// Otherwise it shares the keys of `auto`, or of the section of its name, if its own are among
/// them.
std::vector<Candidate> make_candidates(const Options& options);

}  // namespace reschur
