#pragma once

#include "reschur/preconditioners/analysis.hpp"

namespace reschur {

/// KktAnalysis::factor_flops(). Collective.
double guess_flops(const KktSystem& system, Factored factored);

}  // namespace reschur
