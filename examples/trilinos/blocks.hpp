#pragma once

// Matrices and operators made of blocks, for vectors in which each rank has its part of one field
// and then its part of the next.

#include "finite_elements.hpp"

namespace app {

struct Block {
  int row;
  int column;
  double factor;
  RCP<const Matrix> matrix;
};

inline RCP<const Map> two_fields(const Map& nodes) {
  const auto count = static_cast<Node>(nodes.getGlobalNumElements());
  Teuchos::Array<Node> own;
  for (const Node first : {Node{0}, count}) {
    for (int k = 0; nodes.isNodeLocalElement(k); ++k)
      own.push_back(first + nodes.getGlobalElement(k));
  }
  return rcp(new Map(2 * count, own(), 0, nodes.getComm()));
}

/// A view of field 0 or 1.
inline Vector field(const Vector& all, int which, const RCP<const Map>& nodes) {
  return *all.offsetView(nodes, which * all.getLocalLength() / 2);
}

inline RCP<Matrix> assemble(const std::vector<Block>& blocks, const RCP<const Map>& range,
                            const RCP<const Map>& domain) {
  auto whole = rcp(new Matrix(range, blocks.size() * Grid::neighbours));
  for (const auto& [row, column, factor, matrix] : blocks) {
    const Map& nodes = *matrix->getRowMap();
    const auto count = static_cast<Node>(nodes.getGlobalNumElements());
    Matrix::nonconst_global_inds_host_view_type columns("columns", Grid::neighbours);
    Matrix::nonconst_values_host_view_type values("values", Grid::neighbours);
    for (int k = 0; nodes.isNodeLocalElement(k); ++k) {
      std::size_t length = 0;
      matrix->getGlobalRowCopy(nodes.getGlobalElement(k), columns, values, length);
      for (std::size_t p = 0; p < length; ++p) {
        columns(p) += column * count;
        values(p) *= factor;
      }
      whole->insertGlobalValues(nodes.getGlobalElement(k) + row * count, static_cast<int>(length),
                                values.data(), columns.data());
    }
  }
  whole->fillComplete(domain, range);
  return whole;
}

/// The same matrix, which is never assembled.
class BlockOperator : public Tpetra::Operator<double> {
 public:
  BlockOperator(std::vector<Block> blocks, RCP<const Map> range, RCP<const Map> domain)
      : blocks_(std::move(blocks)), range_(std::move(range)), domain_(std::move(domain)) {}

  RCP<const Map> getDomainMap() const override { return domain_; }
  RCP<const Map> getRangeMap() const override { return range_; }
  bool hasTransposeApply() const override { return true; }

  /// Each block is symmetric.
  void apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp mode, double alpha,
             double kept) const override {
    kept == 0 ? y.putScalar(0) : y.scale(kept);
    for (auto [row, column, factor, matrix] : blocks_) {
      if (mode != Teuchos::NO_TRANS) std::swap(row, column);
      const RCP<const Map> nodes = matrix->getRowMap();
      const std::size_t size = nodes->getMaxLocalIndex() + 1;
      matrix->apply(*x.offsetView(nodes, column * size), *y.offsetViewNonConst(nodes, row * size),
                    Teuchos::NO_TRANS, alpha * factor, 1);
    }
  }

 private:
  std::vector<Block> blocks_;
  RCP<const Map> range_;
  RCP<const Map> domain_;
};

}  // namespace app
