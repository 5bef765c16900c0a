#pragma once

// Tpetra objects on maps that are as awkward as the interface allows.

#include "reschur/trilinos/trilinos.hpp"
#include "support/dense.hpp"
#include "support/meshes.hpp"
#include "support/planted.hpp"

namespace reschur::test {

namespace rt = trilinos;
using Teuchos::RCP;
using Teuchos::rcp;

/// Entry k has the global index 10k + 3. They are dealt out in reverse, and the first of several
/// ranks gets none.
inline RCP<const rt::Map> scattered(int count, int offset = 0) {
  const int holders = std::max(1, ranks().size() - 1);
  Teuchos::Array<rt::GlobalIndex> mine;
  for (int k = count - 1; k >= 0; --k) {
    if (ranks().size() - 1 - (k + offset) % holders == ranks().rank()) mine.push_back(10 * k + 3);
  }
  return rcp(new rt::Map(count, mine(), 0, rt::to_map(Layout(0, ranks()))->getComm()));
}

template <class Values>
RCP<rt::Vector> on_map(const Values& values, const RCP<const rt::Map>& map) {
  auto vector = rcp(new rt::Vector(map));
  for (int k = 0; map->isNodeLocalElement(k); ++k)
    vector->replaceLocalValue(k, values[map->getGlobalElement(k) / 10]);
  return vector;
}

inline std::vector<double> values_of(const rt::Vector& vector) {
  std::vector<double> values(vector.getGlobalLength());
  const rt::Map& map = *vector.getMap();
  for (int k = 0; map.isNodeLocalElement(k); ++k)
    values[map.getGlobalElement(k) / 10] = vector.getData()[k];
  ranks().sum(values);
  return values;
}

/// Its rows are stored on other ranks than those of its range map.
inline RCP<rt::Matrix> on_maps(const CompressedMatrix& columns, const RCP<const rt::Map>& range,
                               const RCP<const rt::Map>& domain) {
  const auto rows = scattered(static_cast<int>(range->getGlobalNumElements()), 1);
  auto matrix = rcp(new rt::Matrix(rows, columns.lines()));
  for (int j = 0; j < columns.lines(); ++j) {
    for (int p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
      const rt::GlobalIndex row = 10 * columns.indices[p] + 3;
      const rt::GlobalIndex column = 10 * j + 3;
      if (rows->isNodeGlobalElement(row))
        matrix->insertGlobalValues(row, 1, &columns.values[p], &column);
    }
  }
  matrix->fillComplete(domain, range);
  return matrix;
}

inline rt::Problem on_maps(const Problem& problem) {
  const auto variables = scattered(problem.columns());
  const auto rows = scattered(problem.rows());
  return {on_maps(problem.q, variables, variables),
          on_map(problem.c, variables),
          problem.constant,
          problem.sense,
          on_maps(problem.a, rows, variables),
          on_map(problem.row_lower, rows),
          on_map(problem.row_upper, rows),
          on_map(problem.lower, variables),
          on_map(problem.upper, variables)};
}

inline bool is_last_rank() { return ranks().rank() == ranks().size() - 1; }

/// With the whole of x, y and z on every rank.
inline Result gathered(rt::Solution solution) {
  solution.result.x = values_of(*solution.x);
  solution.result.y = values_of(*solution.y);
  solution.result.z = values_of(*solution.z);
  return solution.result;
}

inline Dense to_dense(const CompressedMatrix& columns, Index rows) {
  Dense dense = Dense::Zero(rows, columns.lines());
  for (Index j = 0; j < columns.lines(); ++j) {
    for (Index p = columns.starts[j]; p < columns.starts[j + 1]; ++p)
      dense(columns.indices[p], j) = columns.values[p];
  }
  return dense;
}

inline Dense laplacian_on(int side) { return to_dense(obstacle_on(side).q, side * side * side); }

class DenseOperator : public rt::Operator {
 public:
  DenseOperator(const Dense& entries, RCP<const rt::Map> range, RCP<const rt::Map> domain)
      : matrix(entries),
        transposed(entries.transpose()),
        range_(std::move(range)),
        domain_(std::move(domain)) {}
  RCP<const rt::Map> getDomainMap() const override { return domain_; }
  RCP<const rt::Map> getRangeMap() const override { return range_; }
  bool hasTransposeApply() const override { return transposed.size() > 0; }

  void apply(const rt::MultiVector& x, rt::MultiVector& y, Teuchos::ETransp mode, double alpha,
             double beta) const override {
    const Column product =
        (mode == Teuchos::NO_TRANS ? matrix : transposed) * as_column(values_of(*x.getVector(0)));
    if (products_left-- == 0 && is_last_rank()) throw std::runtime_error("worn out");
    y.update(alpha, *on_map(product, y.getMap()), beta);
  }

  Dense matrix;
  Dense transposed;
  /// The one after these throws, on the last rank alone.
  mutable int products_left = -1;

 private:
  RCP<const rt::Map> range_;
  RCP<const rt::Map> domain_;
};

}  // namespace reschur::test
