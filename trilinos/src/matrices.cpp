#include "matrices.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

#include "reschur/core/compressed.hpp"
#include "reschur/core/operators.hpp"
#include "reschur/core/parameter_list.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/scramble.hpp"
#include "reschur/core/validate.hpp"

namespace reschur::trilinos {
namespace {

using Teuchos::RCP;

/// The rows that this rank stores, with the solver's numbers for their columns.
CompressedMatrix stored_rows(const Matrix& matrix, const std::string& name,
                             std::span<const Index> rows, std::span<const Index> columns) {
  std::size_t entries = 0;
  for (Index i = 0; i < std::ssize(rows); ++i) entries += matrix.getNumEntriesInLocalRow(i);
  if (entries > std::numeric_limits<Index>::max()) {
    throw Error(fmt::format("{} has {} entries on one rank, which can hold at most 2147483647",
                            name, entries));
  }
  CompressedMatrix lines = reserve_matrix(entries);
  for (Index i = 0; i < std::ssize(rows); lines.end_line(), ++i) {
    Matrix::local_inds_host_view_type indices;
    Matrix::values_host_view_type values;
    matrix.getLocalRowView(i, indices, values);
    for (std::size_t p = 0; p < indices.extent(0); ++p) {
      if (rows[i] < 0 || columns[indices(p)] < 0)
        throw Error(name + " has an entry outside its domain or range map");
      lines.append(columns[indices(p)], values(p));
    }
  }
  return lines;
}

/// Throws unless uᵀ(M v) = (Mᵀu)ᵀv for two vectors without structure.
void require_transposes(const SparseMatrix& matrix, const OperatorCall& transposed,
                        const std::string& name, const std::string& flaw) {
  // An operator may have an inner solve of its own.
  constexpr double allowed_error = 1e-6;
  const auto probe = [](const Layout& layout, std::uint64_t offset) {
    reschur::Vector v(layout);
    for (Index k = 0; k < v.size(); ++k) v[k] = probe_entry(offset + layout.first() + k);
    return v;
  };
  const reschur::Vector u = probe(matrix.rows(), 0);
  const reschur::Vector v = probe(matrix.columns(), matrix.rows().global_size());
  reschur::Vector image = u;
  reschur::Vector back = v;
  matrix.apply(v, image);
  transposed(u, back);
  const double size = u.norm() * image.norm();
  if (!std::isfinite(size + back.norm())) throw Error(name + " gives a product that is not finite");
  if (const double forward = u.dot(image); std::abs(forward - v.dot(back)) > allowed_error * size)
    throw Error(name + flaw);
}

}  // namespace

const Matrix& filled(const RCP<const Matrix>& matrix, const std::string& name) {
  if (matrix.is_null()) throw Error(name + " is null");
  if (!matrix->isFillComplete()) throw Error(name + " must be fill-complete");
  return *matrix;
}

SparseMatrix copy_matrix(const RCP<const Matrix>& matrix, const std::string& name,
                         const Numbering& rows, const Numbering& columns) {
  const Layout& layout = rows.layout();
  if (!rows.is_given(matrix, name)) return assemble(layout, columns.layout(), {});
  rows.require_same(*filled(matrix, name).getRangeMap(), "the range map of " + name);
  columns.require_same(*matrix->getDomainMap(), "the domain map of " + name);
  const std::vector<Index> row_numbers = rows.numbers_in(*matrix->getRowMap());
  CompressedMatrix lines =
      stored_rows(*matrix, name, row_numbers, columns.numbers_in(*matrix->getColMap()));
  if (rows.has_map(*matrix->getRowMap())) {
    sort_and_merge(lines);
    return {layout, columns.layout(), std::move(lines)};
  }
  std::vector<Triplet> triplets = to_triplets(lines);
  for (Triplet& entry : triplets) entry.line = row_numbers[entry.line];
  return assemble(layout, columns.layout(), triplets);
}

SparseMatrix copy_hessian(const RCP<const Matrix>& q, const Operators& operators,
                          const Numbering& variables) {
  SparseMatrix matrix = copy_matrix(q, "Q", variables, variables);
  const std::string name = "the operator Q";
  if (!variables.is_given(operators.q, name)) return matrix;
  if (matrix.global_entries() == 0)
    throw Error(name + " needs a matrix that approximates it, such as a diagonal_matrix()");
  validate_hessian(matrix, {variables.namer("variable")});
  const OperatorCall call(operators.q, name, variables, variables);
  matrix = detail::OperatorAccess::make(symmetric_part(matrix), call, call);
  require_transposes(matrix, call, name, " is not symmetric");
  return matrix;
}

SparseMatrix copy_rows(const RCP<const Matrix>& a, const Operators& operators,
                       const Numbering& rows, const Numbering& variables) {
  SparseMatrix matrix = copy_matrix(a, "A", rows, variables);
  const std::string name = "the operator A";
  if (!rows.is_given(operators.a, name)) return matrix;
  if (a.is_null()) throw Error(name + " needs a matrix that approximates it");
  if (!operators.a->hasTransposeApply()) throw Error(name + " has no transposed product");
  const OperatorCall call(operators.a, name, rows, variables);
  matrix = detail::OperatorAccess::make(matrix, call, call.transposed());
  require_transposes(matrix, call.transposed(), name,
                     " has a transposed product that is not its transpose's");
  return matrix;
}

RCP<Matrix> diagonal_matrix(const Vector& diagonal) {
  const RCP<const Map> map = diagonal.getMap();
  auto matrix = Teuchos::rcp(new Matrix(map, map, 1));
  const auto entries = diagonal.getData(0);
  for (Map::local_ordinal_type k = 0; k < entries.size(); ++k)
    matrix->insertLocalValues(k, 1, &entries[k], &k);
  matrix->fillComplete(map, map);
  return matrix;
}

OperatorCall::OperatorCall(RCP<const Operator> given, std::string name, const Numbering& range,
                           const Numbering& domain)
    : operator_(std::move(given)),
      name_(std::move(name)),
      in_(domain.to_vector({})),
      out_(range.to_vector({})) {
  const RCP<const Map> own_domain = operator_->getDomainMap();
  const RCP<const Map> own_range = operator_->getRangeMap();
  if (own_domain.is_null() || own_range.is_null()) throw Error(name_ + " has a null map");
  domain.require_same(*own_domain, "the domain map of " + name_);
  range.require_same(*own_range, "the range map of " + name_);
}

OperatorCall OperatorCall::transposed() const {
  OperatorCall other = *this;
  other.mode_ = Teuchos::TRANS;
  std::swap(other.in_, other.out_);
  return other;
}

void OperatorCall::operator()(const reschur::Vector& x, reschur::Vector& y) const {
  std::ranges::copy(x.local(), in_->getDataNonConst(0).getRawPtr());
  check_in(x.communicator());
  try {
    operator_->apply(*in_, *out_, mode_);
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    throw Error(fmt::format("{} failed: {}", name_, cause_of(error)));
  }
  std::copy_n(out_->getData(0).getRawPtr(), y.size(), y.local().begin());
}

}  // namespace reschur::trilinos
