#pragma once

// Between CHOLMOD's symbolic factors and the project's own.

#include "backends/cholmod_handles.hpp"
#include "ordering/ordering.hpp"
#include "supernodal/panels.hpp"

namespace reschur::cholmod {

/// Under an order with the fill of `ordering`, which has no pairs.
Factor analyse(const CompressedMatrix& lower, const Ordering& ordering, Common& common);

/// The offsets point into the factor's own values.
Panels panels_of(const cholmod_factor& supernodal);

}  // namespace reschur::cholmod
