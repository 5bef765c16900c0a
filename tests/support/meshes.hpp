#pragma once

#include "reschur/io/generators.hpp"
#include "support/planted.hpp"

namespace reschur::test {

inline Problem obstacle_on(int side) { return generate("OBSTACLE3D", side * side * side); }
inline Problem control_on(int side) { return generate("POISSON3D", 2 * side * side * side); }

}  // namespace reschur::test
