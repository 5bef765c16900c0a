#pragma once

#include "reschur/core/kkt_system.hpp"

namespace reschur {

/// Which parts of K are in the matrix to factor. The others only join their neighbours.
enum class Factored { rows, variables, both };

/// A guess at the flops of that factor, for each rank. It leaves out a Q that is kept dense. 0 on
/// several ranks if the model is so small that an analysis costs no more. Collective.
double guess_flops(const KktSystem& system, Factored factored);

}  // namespace reschur
