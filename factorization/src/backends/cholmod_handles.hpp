#pragma once

#include <cholmod.h>

#include <memory>
#include <new>
#include <span>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"

namespace reschur::cholmod {

using Long = SuiteSparse_long;

/// CHOLMOD's settings and workspace. It must outlive what was made with it.
class Common {
 public:
  Common() {
    cholmod_l_start(&common_);
    common_.print = 0;
  }
  ~Common() { cholmod_l_finish(&common_); }
  Common(const Common&) = delete;
  Common& operator=(const Common&) = delete;

  cholmod_common* get() { return &common_; }
  cholmod_common* operator->() { return &common_; }
  /// With valid arguments, running out of memory or of indices is CHOLMOD's only error.
  void check() const {
    if (common_.status < CHOLMOD_OK) throw std::bad_alloc();
  }

 private:
  cholmod_common common_{};
};

struct FreeFactor {
  cholmod_common* common = nullptr;
  void operator()(cholmod_factor* factor) const { cholmod_l_free_factor(&factor, common); }
};
using Factor = std::unique_ptr<cholmod_factor, FreeFactor>;

inline Factor own(cholmod_factor* made, Common& common) {
  Factor factor(made, FreeFactor{common.get()});
  if (!factor) throw std::bad_alloc();
  return factor;
}

inline std::span<const Long> longs(const void* array, std::size_t size) {
  return {static_cast<const Long*>(array), size};
}

/// The row that is eliminated k-th, for each k.
inline std::vector<Index> order_of(const cholmod_factor& factor) {
  const auto order = longs(factor.Perm, factor.n);
  return {order.begin(), order.end()};
}

/// Sorted columns as CHOLMOD wants them. The values are borrowed.
class SparseView {
 public:
  /// The lower triangle of a symmetric matrix.
  explicit SparseView(const CompressedMatrix& lower) : SparseView(lower, lower.lines()) {
    sparse_.stype = -1;
  }
  SparseView(const CompressedMatrix& columns, Index rows)
      : starts_(columns.starts.begin(), columns.starts.end()),
        indices_(columns.indices.begin(), columns.indices.end()) {
    sparse_.nrow = rows;
    sparse_.ncol = columns.lines();
    sparse_.nzmax = indices_.size();
    sparse_.p = starts_.data();
    sparse_.i = indices_.data();
    sparse_.x = const_cast<double*>(columns.values.data());
    sparse_.itype = CHOLMOD_LONG;
    sparse_.xtype = CHOLMOD_REAL;
    sparse_.dtype = CHOLMOD_DOUBLE;
    sparse_.sorted = 1;
    sparse_.packed = 1;
  }
  SparseView(const SparseView&) = delete;
  SparseView& operator=(const SparseView&) = delete;

  cholmod_sparse* get() { return &sparse_; }

 private:
  std::vector<Long> starts_;
  std::vector<Long> indices_;
  cholmod_sparse sparse_{};
};

}  // namespace reschur::cholmod
