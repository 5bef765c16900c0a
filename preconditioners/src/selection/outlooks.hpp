#pragma once

// What each built-in strategy expects to cost before anything is ordered or factored.

#include "reschur/preconditioners/strategy.hpp"
#include "selection/findings.hpp"

namespace reschur {

/// With `closely` false, it looks at counts alone, and may give a lower bound. With it true, it may
/// spend the work of some products on a guess, or on its last word. The iteration's work leaves out
/// the solve with a factor that is still to be analysed. Collective.
using Outlook = Estimate (*)(Findings& findings, bool closely);

namespace outlooks {

Estimate direct(Findings& findings, bool closely);
Estimate schur(Findings& findings, bool closely);
Estimate incomplete_schur(Findings& findings, bool closely);
Estimate primal(Findings& findings, bool closely);
Estimate dual_diagonal(Findings& findings, bool closely);
Estimate primal_diagonal(Findings& findings, bool closely);
Estimate nystrom(Findings& findings, bool closely);
Estimate control(Findings& findings, bool closely);
Estimate multigrid(Findings& findings, bool closely);

/// The matrix that multigrid is to work on: the state operator of the product form, the primal
/// matrix, or the Schur complement.
enum class MeshForm { product, primal, dual };
MeshForm mesh_form(Findings& findings);

}  // namespace outlooks
}  // namespace reschur
