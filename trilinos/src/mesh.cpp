#include "mesh.hpp"

#include <fmt/core.h>

#include <cmath>

#include "numbering.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur::trilinos {
namespace {

std::vector<reschur::Vector> copy_columns(const Teuchos::RCP<const MultiVector>& given,
                                          const std::string& name, const Numbering& any) {
  if (!any.is_given(given, name)) return {};
  const Numbering numbering(given->getMap(), "the map of " + name);
  std::vector<reschur::Vector> columns;
  for (std::size_t k = 0; k < given->getNumVectors(); ++k) {
    columns.push_back(numbering.copy_in(*given->getVector(k), name));
    if (std::isinf(columns.back().max_norm()))
      throw Error("an entry of " + name + " is not finite");
  }
  return columns;
}

void require_whole_nodes(const MeshVectors& mesh) {
  if (mesh.null_space.empty() || mesh.coordinates.empty()) return;
  const Layout& unknowns = mesh.null_space.front().layout();
  const Layout& nodes = mesh.coordinates.front().layout();
  const Index each = unknowns.global_size() / std::max(1, nodes.global_size());
  if (unknowns.size() == each * nodes.size()) return;
  throw Error(fmt::format(
      "each node must have the same number of unknowns, but on rank {} the null space has {} rows "
      "and the coordinates have {}",
      nodes.communicator().rank(), unknowns.size(), nodes.size()));
}

}  // namespace

std::shared_ptr<const MeshVectors> register_mesh([[maybe_unused]] Registry& registry,
                                                 const Mesh& mesh) {
  const auto& given = mesh.null_space.is_null() ? mesh.coordinates : mesh.null_space;
  if (given.is_null()) return nullptr;
  const auto vectors = std::make_shared<MeshVectors>();
  together(to_communicator(*given->getMap()->getComm()), [&] {
    const Numbering any(given->getMap(), "each map of the mesh");
    vectors->null_space = copy_columns(mesh.null_space, "the null space", any);
    vectors->coordinates = copy_columns(mesh.coordinates, "the coordinates", any);
    require_whole_nodes(*vectors);
#ifdef RESCHUR_HAS_IFPACK2
    add_package_seeds(registry, vectors);
#else
    throw Error("a mesh is for Ifpack2 or MueLu, but " + lack_of("Ifpack2"));
#endif
  });
  return vectors;
}

void add_mesh(Registry& registry, const Mesh& mesh) { register_mesh(registry, mesh); }

}  // namespace reschur::trilinos
