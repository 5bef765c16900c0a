#pragma once

#include <string>

#include "reschur/core/trilinos.hpp"

namespace reschur::trilinos {

/// A caller's map, and the contiguous numbering of its entries in place. All functions but the
/// accessors are collective.
class Numbering {
 public:
  /// `what` names the map in messages.
  Numbering(Teuchos::RCP<const Map> map, std::string what);

  const Layout& layout() const { return layout_; }
  bool has_map(const Map& other) const;
  void require_same(const Map& other, const std::string& name) const;

  reschur::Vector copy_in(const Vector& from, const std::string& name) const;
  reschur::Vector copy_in(const Teuchos::RCP<const Vector>& from, const std::string& name,
                          double absent) const;
  void copy_out(std::span<const double> from, Vector& to, const std::string& name) const;
  /// A new vector on the map.
  Teuchos::RCP<Vector> to_vector(std::span<const double> from) const;

  /// The numbers of the entries of a row or column map, whoever owns them. −1 for one that is not
  /// in this map.
  std::vector<Index> numbers_in(const Map& other) const;

  /// By the caller's global index, where this rank knows it.
  std::function<std::string(Index)> namer(const std::string& noun) const;

 private:
  Teuchos::RCP<const Map> map_;
  std::string what_;
  Layout layout_;
};

/// Refuses a matrix that is null or not fill-complete.
const Matrix& filled(const Teuchos::RCP<const Matrix>& matrix, const std::string& name);

/// A null matrix is zero. Collective.
SparseMatrix copy_matrix(const Teuchos::RCP<const Matrix>& matrix, const std::string& name,
                         const Numbering& rows, const Numbering& columns);

}  // namespace reschur::trilinos
