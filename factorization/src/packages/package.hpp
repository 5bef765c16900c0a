#pragma once

// What a seed needs of Ifpack2 or MueLu. This header is also compiled as C++17.

#include <Teuchos_ParameterList.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <string>

namespace reschur {

struct Package {
  using Matrix = Teuchos::RCP<Tpetra::CrsMatrix<double>>;
  using Inverse = Teuchos::RCP<Tpetra::Operator<double>>;

  /// Either may be null.
  struct Mesh {
    Teuchos::RCP<Tpetra::MultiVector<double>> null_space;
    Teuchos::RCP<Tpetra::MultiVector<double>> coordinates;
  };

  const char* name;
  /// The names that it takes, each with a value of its type.
  Teuchos::ParameterList (*valid_parameters)();
  /// The name of the one that gives the unknowns at a node.
  const char* width_key;
  /// False if it has no use for the mesh under these parameters.
  bool (*add_mesh)(const Mesh& mesh, Teuchos::ParameterList& parameters);
  /// Collective. Adds to the parameters whatever keeps the result quiet and symmetric.
  Inverse (*build)(const Matrix& matrix, const std::string& method,
                   Teuchos::ParameterList& parameters);
};

const Package& ifpack2_package();

}  // namespace reschur

/// The entry point of the module that holds MueLu's.
extern "C" const reschur::Package* reschur_muelu_package();
