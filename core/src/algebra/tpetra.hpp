#pragma once

// What the handles need from Tpetra, declared without its headers, which are slow to compile.

#include <memory>
#include <span>

#include "reschur/core/sparse_matrix.hpp"

namespace reschur::detail {

struct TpetraMatrix;

std::shared_ptr<const TpetraMap> make_map(const Layout& layout);

std::shared_ptr<TpetraVector> make_vector(const Layout& layout);
std::span<double> local_entries(TpetraVector& vector);

std::shared_ptr<TpetraMatrix> make_matrix(const SparseMatrix& matrix);
void apply(const TpetraMatrix& matrix, const TpetraVector& x, TpetraVector& y);
std::span<const double> fetch(TpetraMatrix& matrix, const TpetraVector& x);
std::span<const Index> slots(const TpetraMatrix& matrix);

}  // namespace reschur::detail
