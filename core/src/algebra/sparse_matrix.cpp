#include "reschur/core/sparse_matrix.hpp"

#include <array>
#include <atomic>
#include <mutex>

#include "algebra/bucket.hpp"
#include "algebra/dense_kernels.hpp"
#include "ranks/halo.hpp"
#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/operators.hpp"
#include "reschur/core/products.hpp"

namespace reschur {
namespace {

/// diag(left) M diag(right)
detail::OperatorAccess::Product scaled_product(detail::OperatorAccess::Product product,
                                               const Vector& left, const Vector& right) {
  return [product = std::move(product), left, right, scratch = right](const Vector& x,
                                                                      Vector& y) mutable {
    scratch = x;
    scratch.multiply(right);
    product(scratch, y);
    y.multiply(left);
  };
}

}  // namespace

struct SparseMatrix::State {
  State(Layout row_layout, Layout column_layout)
      : rows(std::move(row_layout)), columns(std::move(column_layout)) {}
  /// For other values on the same pattern.
  State(const State& other, CompressedMatrix entries)
      : rows(other.rows),
        columns(other.columns),
        local_rows(std::move(entries)),
        global_entries(other.global_entries),
        is_diagonal(other.is_diagonal),
        has_runs(other.has_runs),
        halo(other.halo) {}

  Layout rows;
  Layout columns;
  mutable CompressedMatrix local_rows;
  double global_entries = 0;
  bool is_diagonal = false;
  /// If it is on one rank, and its rows are so long that some may be runs.
  bool has_runs = false;
  /// Null on one rank. Scaled copies share it.
  std::shared_ptr<const Halo> halo;
  mutable std::vector<double> fetched;
  std::optional<detail::DenseSymmetric> dense;
  struct Operator {
    SparseMatrix approximation;
    detail::OperatorAccess::Product product;
    detail::OperatorAccess::Product transposed_product;
  };
  std::unique_ptr<const Operator> exact;
  /// On one rank, its transposed copy, for as long as someone has that.
  mutable std::weak_ptr<const State> transposed;
  mutable std::once_flag band_search;
  mutable std::optional<detail::Bands> bands;
  mutable std::atomic<bool> was_searched = false;
  /// Guards `transposed`, and the making of a dense matrix's rows.
  mutable std::mutex mutex;
};

SparseMatrix::SparseMatrix(const Layout& rows, const Layout& columns, CompressedMatrix local_rows) {
  // The arrays have not been checked yet.
  Index line = 0;
  for (Index p = 0, first = rows.first(); line < local_rows.lines(); ++line) {
    if (local_rows.starts[line + 1] == p) continue;
    if (local_rows.starts[line + 1] != p + 1 || p == local_rows.entries() ||
        local_rows.indices[p++] != first + line) {
      break;
    }
  }
  std::array counts{1.0 * local_rows.entries(), 1.0 * (local_rows.lines() - line)};
  rows.communicator().sum(counts);
  const auto state = std::make_shared<State>(rows, columns);
  state->local_rows = std::move(local_rows);
  state->global_entries = counts[0];
  state->is_diagonal = counts[1] == 0;
  state->has_runs = !columns.communicator().is_distributed() &&
                    counts[0] >= 1.0 * dense_kernels::least_run * rows.size();
  if (columns.communicator().is_distributed())
    state->halo = std::make_shared<Halo>(columns, state->local_rows);
  state_ = state;
}

SparseMatrix::SparseMatrix(const Layout& layout, detail::DenseSymmetric matrix) {
  RESCHUR_CHECK(!layout.communicator().is_distributed() && layout.size() == matrix.size());
  const auto state = std::make_shared<State>(layout, layout);
  state->global_entries = matrix.entries();
  state->dense = std::move(matrix);
  state_ = state;
}

/// A default-constructed matrix answers with the layout that all such matrices share, by which
/// validate_layouts() knows it.
const Layout& SparseMatrix::rows() const {
  static const Layout unset;
  return state_ ? state_->rows : unset;
}

const Layout& SparseMatrix::columns() const { return state_ ? state_->columns : rows(); }

const CompressedMatrix& SparseMatrix::local_rows() const {
  if (state_->dense) {
    const std::lock_guard lock(state_->mutex);
    if (state_->local_rows.lines() == 0) state_->local_rows = state_->dense->to_rows();
  }
  return state_->local_rows;
}

bool SparseMatrix::is_diagonal() const { return state_->is_diagonal; }

bool SparseMatrix::is_operator() const { return state_->exact != nullptr; }

const detail::DenseSymmetric* SparseMatrix::dense() const {
  return state_->dense ? &*state_->dense : nullptr;
}

double SparseMatrix::global_entries() const { return state_->global_entries; }

double SparseMatrix::global_ghosts() const {
  return state_->halo ? state_->halo->global_ghosts() : 0;
}

void SparseMatrix::apply(const Vector& x, Vector& y) const {
  RESCHUR_CHECK(x.size() == columns().size() && y.size() == rows().size());
  if (state_->exact) {
    state_->exact->product(x, y);
  } else if (global_entries() == 0) {
    y.fill(0);
  } else if (state_->dense) {
    state_->dense->apply(x.local(), y.local());
  } else if (state_->has_runs && detail::BandAccess::of(*this) == nullptr) {
    const CompressedMatrix& lines = state_->local_rows;
    for_lines(lines, [&, products = RowProducts(*this, x)](Index i) {
      const Index begin = lines.starts[i];
      y[i] = dense_kernels::is_long_run(lines.indices.data() + begin, lines.length(i))
                 ? dense_kernels::product(&lines.values[begin], &x.local()[lines.indices[begin]],
                                          lines.length(i))
                 : products(i);
    });
  } else {
    for_products(*this, x, [to = y.local().data()](Index i, double product) { to[i] = product; });
  }
}

SparseMatrix SparseMatrix::transposed() const {
  if (const auto& exact = state_->exact) {
    return detail::OperatorAccess::make(exact->approximation.transposed(),
                                        exact->transposed_product, exact->product);
  }
  if (state_->dense) return {rows(), state_->dense->transposed()};
  if (!state_->halo) {
    const std::lock_guard lock(state_->mutex);
    SparseMatrix result;
    result.state_ = state_->transposed.lock();
    if (!result.state_) result = {columns(), rows(), transpose(local_rows(), columns().size())};
    state_->transposed = result.state_;
    return result;
  }
  const Layout& lines = columns();
  const Index first_row = rows().first();
  const Index first = lines.first();
  const Index end = first + lines.size();
  std::vector<std::vector<Triplet>> outgoing(lines.communicator().size());
  std::size_t own = 0;
  for_each_entry(local_rows(), [&](Index i, Index j, double value) {
    if (j >= first && j < end) return static_cast<void>(++own);
    outgoing[lines.owner(j)].push_back({j, first_row + i, value});
  });
  const std::vector<Triplet> foreign = lines.communicator().exchange(std::move(outgoing));
  // With the ranks' entries in their order, each line ascends.
  return {lines, rows(), bucket(lines.size(), own + foreign.size(), [&](auto put) {
            auto next = foreign.begin();
            for (; next != foreign.end() && next->index < first_row; ++next)
              put(next->line - first, next->index, next->value);
            for_each_entry(local_rows(), [&](Index i, Index j, double value) {
              if (j >= first && j < end) put(j - first, first_row + i, value);
            });
            for (; next != foreign.end(); ++next) put(next->line - first, next->index, next->value);
          })};
}

SparseMatrix SparseMatrix::scaled(const Vector& left, const Vector& right) const {
  RESCHUR_CHECK(left.size() == rows().size() && right.size() == columns().size());
  if (const auto& exact = state_->exact) {
    return detail::OperatorAccess::make(exact->approximation.scaled(left, right),
                                        scaled_product(exact->product, left, right),
                                        scaled_product(exact->transposed_product, right, left));
  }
  if (state_->dense) return {rows(), state_->dense->scaled(left.local(), right.local())};
  CompressedMatrix matrix = copy_matrix(local_rows());
  const auto factors = fetch(right);
  const auto slot = slots();
  for_lines(matrix, [&](Index i) {
    const double factor = left[i];
    for (Index p = matrix.starts[i]; p < matrix.starts[i + 1]; ++p) {
      matrix.values[p] *= factor * factors[slot[p]];
    }
  });
  SparseMatrix result;
  result.state_ = std::make_shared<State>(*state_, std::move(matrix));
  return result;
}

Vector SparseMatrix::diagonal() const {
  if (state_->dense) return {rows(), state_->dense->diagonal()};
  Vector result(rows());
  const CompressedMatrix& matrix = local_rows();
  for_lines(matrix, [&, first = rows().first()](Index i) {
    const Index place = find_entry(matrix, i, first + i);
    if (place >= 0) result[i] = matrix.values[place];
  });
  return result;
}

std::span<const double> SparseMatrix::fetch(const Vector& x) const {
  return state_->halo ? state_->halo->fetch(x.local(), Halo::Rows::all, state_->fetched)
                      : x.local();
}

std::span<const Index> SparseMatrix::slots() const {
  return state_->halo ? state_->halo->slots() : local_rows().indices;
}

SparseMatrix detail::OperatorAccess::make(const SparseMatrix& approximation, Product product,
                                          Product transposed_product) {
  using State = SparseMatrix::State;
  const auto state = std::make_shared<State>(*approximation.state_, approximation.local_rows());
  state->exact = std::make_unique<State::Operator>(
      State::Operator{approximation, std::move(product), std::move(transposed_product)});
  SparseMatrix result;
  result.state_ = state;
  return result;
}

const SparseMatrix& detail::OperatorAccess::approximation(const SparseMatrix& matrix) {
  return matrix.is_operator() ? matrix.state_->exact->approximation : matrix;
}

void detail::BandAccess::prepare(const SparseMatrix& matrix) {
  const SparseMatrix::State& state = *matrix.state_;
  if (state.halo || state.dense) return;
  std::call_once(state.band_search, [&] {
    state.bands = Bands::find(state.local_rows, state.columns.size());
    state.was_searched = true;
  });
}

const detail::Bands* detail::BandAccess::of(const SparseMatrix& matrix) {
  const SparseMatrix::State& state = *matrix.state_;
  return state.was_searched && state.bands ? &*state.bands : nullptr;
}

double detail::BandAccess::product_entries(const SparseMatrix& matrix) {
  const SparseMatrix::State& state = *matrix.state_;
  if (!state.was_searched && !state.halo && !state.dense)
    return Bands::guess_work(state.local_rows, state.columns.size());
  return state.bands ? state.bands->work() : state.global_entries;
}

detail::Operand::Operand(const SparseMatrix& matrix, const Vector& x) : Operand(x.local().data()) {
  const Halo* halo = matrix.state_->halo.get();
  if (halo == nullptr) return;
  outer = halo->fetch(x.local(), Halo::Rows::outer, matrix.state_->fetched).data();
  inner_begin = halo->inner_begin();
  inner_count = halo->inner_end() - inner_begin;
}

}  // namespace reschur
