#include "supernodal/panel_updates.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace reschur {
namespace {

/// Overheads, in flops: of scattering one entry of a product, of one update's calls, and of one
/// panel's or front's. They are empirical, and serve only to decide on threads and to balance them.
constexpr double scatter_flops = 30;
constexpr double update_flops = 3000;
constexpr double panel_flops = 10000;
constexpr double front_flops = 4000;

/// A thin update reads and writes its target for few flops. Where it covers much of the target, it
/// is better padded with zeros, and applied together with others, in a product this deep.
constexpr Index batch_depth = 96;
/// A product is scattered in pieces of this many rows, which stay in the cache.
constexpr Index max_product_rows = 512;

double separate_flops(double rows, double columns, double depth) {
  return (2 * depth + scatter_flops) * rows * columns + update_flops;
}

double batched_flops(double height, double width, double depth) {
  return depth * (2 * height * width + scatter_flops * (height + width));
}

/// A call to BLAS and the scattering of its product cost as much as this many indirect products.
bool is_tiny(double rows, double columns, double depth) {
  constexpr double call_products = 120;
  return (depth - 1) * rows * columns < call_products;
}

}  // namespace

UpdateLists::UpdateLists(const Panels& panels, const Fronts& fronts)
    : starts(panels.list.size() + 1), flops(panels.list.size()) {
  const auto for_updates = [&](auto visit) {
    for (Index k = 0; k < std::ssize(panels.list); ++k) {
      if (fronts.is_inner(k)) continue;
      const Panel& panel = panels.list[k];
      const auto rows = panels.rows_of(panel);
      for (Index begin = panel.width, end = begin; begin < panel.height; begin = end) {
        const Index target = panels.panel_of_column[rows[begin]];
        const Index limit = panels.list[target].first + panels.list[target].width;
        while (end < panel.height && rows[end] < limit) ++end;
        visit(target, PanelUpdate{k, begin, end});
      }
    }
  };
  for_updates([&](Index target, PanelUpdate) { ++starts[target + 1]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  updates.resize(starts.back());
  std::vector<std::size_t> next = starts;
  for_updates([&](Index target, PanelUpdate update) {
    updates[next[target]++] = update;
    const Panel& from = panels.list[update.source];
    const Panel& to = panels.list[target];
    const Index rows = from.height - update.begin;
    const Index columns = update.end - update.begin;
    flops[target] += fronts.keeps_update(update.source)
                         ? separate_flops(rows, columns, 0)
                         : std::min(separate_flops(rows, columns, from.width),
                                    batched_flops(to.height, to.width, from.width));
  });
  for (Index k = 0; k < std::ssize(panels.list); ++k) {
    const Panel& panel = panels.list[k];
    const double below = fronts.contains(k) ? panel.height - panel.width : 0;
    flops[k] += (2.0 * panel.width + scatter_flops) *
                    (1.0 * panel.width * panel.height + below * below / 2) +
                (fronts.contains(k) ? front_flops : panel_flops);
  }
}

template <class T>
PanelUpdater<T>::PanelUpdater(const Panels& panels, const Fronts& fronts, T* values,
                              const signed char* signs, double* magnitudes)
    : panels_(panels),
      fronts_(fronts),
      values_(values),
      signs_(signs),
      magnitudes_(magnitudes),
      places_(panels.order.size()),
      targets_(std::min(max_product_rows, panels.max_height)) {
  const std::size_t width = std::min(Panels::max_width, panels.max_height);
  product_ = make_large_array<T>(width * targets_.size());
  with_signs_ = make_large_array<T>(width * width);
  batch_left_ = make_large_array<T>(std::size_t{batch_depth} * panels.max_height);
  batch_right_ = make_large_array<T>(batch_depth * width);
}

template <class T>
void PanelUpdater<T>::apply(const Panel& panel, Index begin, Index end,
                            std::span<const PanelUpdate> updates) {
  const auto rows = panels_.rows_of(panel);
  const auto target = panel.block(values_).row_range(begin, end);
  for (Index i = begin; i < end; ++i) places_[rows[i]] = i;
  for (const PanelUpdate& update : updates) {
    const Panel& source = panels_.list[update.source];
    Part part{update, update.begin, source.height};
    if (target.rows < panel.height) {
      const Index* first = panels_.rows_of(source).data();
      part.from = static_cast<Index>(
          std::lower_bound(first + part.from, first + part.to, rows[begin]) - first);
      part.to = static_cast<Index>(
          std::upper_bound(first + part.from, first + part.to, rows[end - 1]) - first);
      if (part.from == part.to) continue;
    }
    const Index height = part.to - part.from;
    const Index width = part.end - part.begin;
    if (fronts_.keeps_update(part.source)) {
      add_front(panel, part);
    } else if (2 * source.width <= batch_depth &&
               batched_flops(target.rows, panel.width, source.width) <=
                   separate_flops(height, width, source.width)) {
      if (batched_ + source.width > batch_depth) apply_batch(target);
      add_to_batch(panel, begin, end, part);
    } else if (is_tiny(height, width, source.width)) {
      subtract_entries(panel, part);
    } else {
      subtract_product(panel, part);
    }
  }
  apply_batch(target);
}

template <class T>
void PanelUpdater<T>::add_front(const Panel& panel, const Part& part) {
  const Panel& source = panels_.list[part.source];
  const Index* rows = panels_.rows_of(source).data() + source.width;
  const Index* places = places_.data();
  const FrontUpdate update = fronts_.update(part.source);
  const Index from = part.from - source.width;
  const Index to = part.to - source.width;
  for (Index j = part.begin - source.width; j < std::min(to, part.end - source.width); ++j) {
    T* column = panel.block(values_).column(rows[j] - panel.first);
    const double* own = update.values + update.column(j);
    if (signs_ != nullptr && j >= from) magnitudes_[rows[j]] += update.magnitudes()[j];
    for (Index i = std::max(from, j); i < to; ++i)
      column[places[rows[i]]] += static_cast<T>(own[i]);
  }
}

/// As subtract_product(), without BLAS.
template <class T>
void PanelUpdater<T>::subtract_entries(const Panel& panel, const Part& part) {
  const Panel& source = panels_.list[part.source];
  const Index* rows = panels_.rows_of(source).data();
  const Index* places = places_.data();
  const auto block = source.block(values_);
  const auto target = panel.block(values_);
  const Index from = part.from;
  const Index to = part.to;
  for (Index k = 0; k < source.width; ++k) {
    const T* own = block.column(k);
    const T sign = signs_ == nullptr ? 1 : signs_[source.first + k];
    for (Index j = part.begin; j < std::min(to, part.end); ++j) {
      const T factor = sign * own[j];
      T* column = target.column(rows[j] - panel.first);
      if (signs_ != nullptr && j >= from) magnitudes_[rows[j]] += factor * factor;
      for (Index i = std::max(from, j); i < to; ++i) column[places[rows[i]]] -= factor * own[i];
    }
  }
}

template <class T>
void PanelUpdater<T>::subtract_product(const Panel& panel, const Part& part) {
  const Panel& source = panels_.list[part.source];
  const auto rows = panels_.rows_of(source);
  const auto left = source.block(values_);
  const auto right = signed_rows(part);
  const auto target = panel.block(values_);
  const Index* columns = &rows[part.begin];
  const Index top = places_[rows[part.from]];
  if (places_[rows[part.to - 1]] - top == part.to - part.from - 1 &&
      columns[right.rows - 1] - columns[0] == right.rows - 1) {
    blas::multiply(-1, left.row_range(part.from, part.to), blas::plain, right, blas::transposed, 1,
                   target.part(top, columns[0] - panel.first, part.to - part.from, right.rows));
    return;
  }
  for (Index begin = part.from; begin < part.to; begin += max_product_rows) {
    const Index count = std::min(max_product_rows, part.to - begin);
    const blas::Block<T> product{product_.get(), count, right.rows, count};
    blas::multiply(1, left.row_range(begin, begin + count), blas::plain, right, blas::transposed, 0,
                   product);
    Index* targets = targets_.data();
    for (Index i = 0; i < count; ++i) targets[i] = places_[rows[begin + i]];
    for (Index j = 0; j < right.rows; ++j) {
      T* column = target.column(columns[j] - panel.first);
      const T* values = product.column(j);
      for (Index i = std::max(0, part.begin + j - begin); i < count; ++i)
        column[targets[i]] -= values[i];
    }
  }
}

/// For the rows begin..end − 1 of the panel.
template <class T>
void PanelUpdater<T>::add_to_batch(const Panel& panel, Index begin, Index end, const Part& part) {
  const Panel& source = panels_.list[part.source];
  const auto rows = panels_.rows_of(source);
  const auto block = source.block(values_);
  const auto own = signed_rows(part);
  for (Index j = 0; j < source.width; ++j, ++batched_) {
    const std::size_t column = batched_;
    T* left = batch_left_.get() + column * (end - begin);
    T* right = batch_right_.get() + column * panel.width;
    std::fill_n(left, end - begin, T(0));
    std::fill_n(right, panel.width, T(0));
    for (Index i = part.from; i < part.to; ++i) left[places_[rows[i]] - begin] = block(i, j);
    for (Index i = 0; i < own.rows; ++i) right[rows[part.begin + i] - panel.first] = own(i, j);
  }
}

template <class T>
void PanelUpdater<T>::apply_batch(blas::Block<T> target) {
  const Index depth = std::exchange(batched_, 0);
  if (depth == 0) return;
  blas::multiply(-1, blas::Block<T>{batch_left_.get(), target.rows, depth, target.rows},
                 blas::plain,
                 blas::Block<T>{batch_right_.get(), target.columns, depth, target.columns},
                 blas::transposed, 1, target);
}

/// The update's own rows of the source, times Σ. Adds to the magnitudes of the part's pivots.
template <class T>
blas::Block<T> PanelUpdater<T>::signed_rows(const Part& part) {
  const Panel& source = panels_.list[part.source];
  const auto block = source.block(values_);
  const auto own = block.row_range(part.begin, part.end);
  if (signs_ == nullptr) return own;
  const blas::Block<T> result{with_signs_.get(), own.rows, own.columns, own.rows};
  const auto rows = panels_.rows_of(source);
  for (Index j = 0; j < own.columns; ++j) {
    const T sign = signs_[source.first + j];
    for (Index i = 0; i < own.rows; ++i) result(i, j) = own(i, j) * sign;
    for (Index i = part.from; i < std::min(part.to, part.end); ++i) {
      magnitudes_[rows[i]] += block(i, j) * block(i, j);
    }
  }
  return result;
}

template class PanelUpdater<float>;
template class PanelUpdater<double>;

}  // namespace reschur
