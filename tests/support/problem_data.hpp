#pragma once

#include <tuple>

#include "reschur/core/problem.hpp"

namespace reschur::test {

/// All of a problem but its names, for comparing.
inline auto data_of(const Problem& p) {
  return std::tie(p.q, p.c, p.constant, p.sense, p.a, p.row_lower, p.row_upper, p.lower, p.upper);
}

}  // namespace reschur::test
