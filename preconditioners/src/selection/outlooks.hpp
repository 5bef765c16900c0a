#pragma once

// What each built-in strategy expects to cost before anything is ordered or factored.

#include "reschur/preconditioners/strategy.hpp"
#include "selection/structure.hpp"

namespace reschur {

/// With `closely` false, it looks at counts alone, and may give a lower bound. With it true, it may
/// spend the work of some products on a guess, or on its last word. The iteration's work leaves out
/// the solve with a factor that is still to be analysed. Collective.
using Outlook = Estimate (*)(const KktSystem& system, const Structure& structure, bool closely);

namespace outlooks {

Estimate direct(const KktSystem& system, const Structure& structure, bool closely);
Estimate schur(const KktSystem& system, const Structure& structure, bool closely);
Estimate incomplete_schur(const KktSystem& system, const Structure& structure, bool closely);
Estimate primal(const KktSystem& system, const Structure& structure, bool closely);
Estimate dual_diagonal(const KktSystem& system, const Structure& structure, bool closely);
Estimate primal_diagonal(const KktSystem& system, const Structure& structure, bool closely);
Estimate nystrom(const KktSystem& system, const Structure& structure, bool closely);
Estimate control(const KktSystem& system, const Structure& structure, bool closely);

}  // namespace outlooks
}  // namespace reschur
