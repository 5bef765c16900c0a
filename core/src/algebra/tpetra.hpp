#pragma once

// What Layout needs from Tpetra, declared without its headers, which are slow to compile.

#include <memory>

#include "reschur/core/layout.hpp"

namespace reschur::detail {

/// Collective.
std::shared_ptr<const TpetraMap> make_map(const Layout& layout);

}  // namespace reschur::detail
