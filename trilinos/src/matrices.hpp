#pragma once

#include "numbering.hpp"
#include "reschur/trilinos/trilinos.hpp"

namespace reschur::trilinos {

/// Refuses a matrix that is null or not fill-complete.
const Matrix& filled(const Teuchos::RCP<const Matrix>& matrix, const std::string& name);

/// A null matrix is zero. Collective, as are the functions below.
SparseMatrix copy_matrix(const Teuchos::RCP<const Matrix>& matrix, const std::string& name,
                         const Numbering& rows, const Numbering& columns);

/// The same, with its operator if there is one. That is checked on a pair of vectors.
SparseMatrix copy_hessian(const Teuchos::RCP<const Matrix>& q, const Operators& operators,
                          const Numbering& variables);
SparseMatrix copy_rows(const Teuchos::RCP<const Matrix>& a, const Operators& operators,
                       const Numbering& rows, const Numbering& variables);

/// Applies an application's operator to the solver's vectors. What it throws becomes an Error that
/// names it.
class OperatorCall {
 public:
  /// Refuses one whose maps are others.
  OperatorCall(Teuchos::RCP<const Operator> given, std::string name, const Numbering& range,
               const Numbering& domain);
  OperatorCall transposed() const;
  /// x and y may be the same.
  void operator()(const reschur::Vector& x, reschur::Vector& y) const;

 private:
  Teuchos::RCP<const Operator> operator_;
  std::string name_;
  Teuchos::ETransp mode_ = Teuchos::NO_TRANS;
  Teuchos::RCP<Vector> in_;
  Teuchos::RCP<Vector> out_;
};

}  // namespace reschur::trilinos
