#pragma once

#include "reschur/core/trilinos.hpp"

namespace reschur::trilinos {

/// As to_map(), but on an MPI communicator even on one rank, which MueLu and parts of Ifpack2 need.
/// It starts MPI if the host has not. Collective, as is the function below.
Teuchos::RCP<const Map> to_mpi_map(const Layout& layout);
/// As to_matrix(), on maps that have its layouts.
Teuchos::RCP<Matrix> to_matrix(const SparseMatrix& matrix, const Teuchos::RCP<const Map>& range,
                               const Teuchos::RCP<const Map>& domain);

}  // namespace reschur::trilinos
