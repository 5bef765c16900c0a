// Takes the place of boomeramg.cpp in a build without hypre, in which no configuration can name
// multigrid.

#include "multigrid/boomeramg.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/core/error.hpp"

namespace reschur {

struct BoomerAmg::Handles {};

BoomerAmg::BoomerAmg(const Layout&, CompressedMatrix, const Settings&) {
  throw Error(lack_of("hypre"));
}
BoomerAmg::~BoomerAmg() = default;
void BoomerAmg::invert(Vector&) {}

}  // namespace reschur
