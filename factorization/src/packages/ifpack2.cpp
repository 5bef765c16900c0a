#include <Ifpack2_Factory.hpp>
#include <Ifpack2_Parameters.hpp>

#include "packages/package.hpp"

namespace reschur {
namespace {

Teuchos::ParameterList valid_ifpack2_parameters() {
  Teuchos::ParameterList list;
  Ifpack2::getValidParameters(list);
  return list;
}

bool add_ifpack2_mesh(const Package::Mesh& mesh, Teuchos::ParameterList& parameters) {
  const std::string key = "partitioner: type";
  if (mesh.coordinates.is_null() || !parameters.isParameter(key) ||
      parameters.get<std::string>(key) != "line")
    return false;
  parameters.set("partitioner: coordinates", mesh.coordinates);
  return true;
}

Package::Inverse build_ifpack2(const Package::Matrix& matrix, const std::string& method,
                               Teuchos::ParameterList& parameters) {
  if (method.ends_with("relaxation")) parameters.get("relaxation: type", "Symmetric Gauss-Seidel");
  const auto inverse = Ifpack2::Factory::create<Tpetra::RowMatrix<double>>(method, matrix);
  inverse->setParameters(parameters);
  inverse->initialize();
  inverse->compute();
  return inverse;
}

}  // namespace

const Package& ifpack2_package() {
  static constexpr Package package{"Ifpack2", valid_ifpack2_parameters,
                                   "partitioner: PDE equations", add_ifpack2_mesh, build_ifpack2};
  return package;
}

}  // namespace reschur
