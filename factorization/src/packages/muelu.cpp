#include <Trilinos_version.h>

#include <Ifpack2_Parameters.hpp>
#include <MueLu_CreateTpetraPreconditioner.hpp>
#include <MueLu_MasterList.hpp>

#include "package.hpp"

namespace reschur {
namespace {

Teuchos::ParameterList valid_muelu_parameters() {
  // Its smoothers are Ifpack2's.
  Teuchos::ParameterList list;
  Ifpack2::getValidParameters(list);
  list.setParameters(*MueLu::MasterList::List());
  constexpr int most_levels = 10;
  for (int level = 0; level < most_levels; ++level) list.sublist("level " + std::to_string(level));
  return list;
}

bool add_muelu_mesh(const Package::Mesh& mesh, Teuchos::ParameterList& parameters) {
  Teuchos::ParameterList& data = parameters.sublist("user data");
  if (!mesh.null_space.is_null()) data.set("Nullspace", mesh.null_space);
  if (!mesh.coordinates.is_null()) data.set("Coordinates", mesh.coordinates);
  return true;
}

Package::Inverse build_muelu(const Package::Matrix& matrix, const std::string& /*method*/,
                             Teuchos::ParameterList& parameters) {
  parameters.get("verbosity", "none");
  // In 13.2 its usual coarse solver, KLU2, gives wrong solutions on several ranks. In 16.1 it is
  // right.
  if (TRILINOS_MAJOR_VERSION < 16 && matrix->getComm()->getSize() > 1 &&
      !parameters.isParameter("coarse: type")) {
    constexpr int coarse_size = 50;
    constexpr int coarse_sweeps = 10;
    parameters.set("coarse: type", "RELAXATION").get("coarse: max size", coarse_size);
    parameters.sublist("coarse: params").get("relaxation: type", "Symmetric Gauss-Seidel");
    parameters.sublist("coarse: params").get("relaxation: sweeps", coarse_sweeps);
  }
  return MueLu::CreateTpetraPreconditioner(Package::Inverse(matrix), parameters);
}

}  // namespace
}  // namespace reschur

const reschur::Package* reschur_muelu_package() {
  static constexpr reschur::Package package{"MueLu", reschur::valid_muelu_parameters,
                                            "number of equations", reschur::add_muelu_mesh,
                                            reschur::build_muelu};
  return &package;
}
