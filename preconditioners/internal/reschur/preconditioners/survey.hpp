#pragma once

#include <string>
#include <vector>

#include "reschur/preconditioners/strategy.hpp"

namespace reschur {

struct Surveyed {
  std::string name;
  Estimate estimate;
  bool is_chosen = false;
};

/// The estimates on which `auto`, with these options of its own, makes its first choice.
std::vector<Surveyed> survey_strategies(const Options& options, const KktSystem& system);

}  // namespace reschur
