#pragma once

// The Tpetra types behind Reschur's handles. Link to Reschur::trilinos to use this header.

#include <Tpetra_CrsMatrix.hpp>
#include <Tpetra_Map.hpp>
#include <Tpetra_MultiVector.hpp>
#include <Tpetra_Operator.hpp>
#include <Tpetra_Vector.hpp>
#include <functional>

#include "reschur/core/kkt_system.hpp"

namespace reschur::trilinos {

using Map = Tpetra::Map<>;
using GlobalIndex = Map::global_ordinal_type;
using Vector = Tpetra::Vector<double>;
using MultiVector = Tpetra::MultiVector<double>;
using Matrix = Tpetra::CrsMatrix<double>;
using Operator = Tpetra::Operator<double>;

Communicator to_communicator(const Teuchos::Comm<int>& comm);
Teuchos::RCP<const Map> to_map(const Layout& layout);
/// Collective.
Teuchos::RCP<Matrix> to_matrix(const SparseMatrix& matrix);

/// Copies between a KktVector and one column whose local entries are those of x, then those of y.
void unstack(const MultiVector& from, std::size_t column, KktVector& to);
void stack(const KktVector& from, MultiVector& to, std::size_t column);

/// A symmetric linear map of KktVectors shaped like `example`, as an operator on stacked columns.
/// `apply` may overwrite its input.
Teuchos::RCP<Operator> to_operator(const Teuchos::RCP<const Map>& stacked_map,
                                   const KktVector& example,
                                   std::function<void(KktVector& in, KktVector& out)> apply);

}  // namespace reschur::trilinos
