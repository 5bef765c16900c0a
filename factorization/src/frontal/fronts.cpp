#include "frontal/fronts.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace reschur {
namespace {

/// A front of this height, with its update, still fits a second-level cache. Beyond it BLAS is the
/// faster.
constexpr Index tallest_front = 320;
/// An update is copied entry by entry, which a thin panel's few flops do not repay. So it has at
/// most this many rows, and this many more for each column.
constexpr Index free_update_rows = 48;
constexpr Index update_rows_per_column = 24;
/// The most values that a subtree's waiting updates may take, which is 4 MB.
constexpr double most_waiting = 5e5;
/// A kept update has at most this many values for each of its subtree's.
constexpr double kept_share = 1;

std::size_t update_size(const Panel& panel) {
  return FrontUpdate::size(panel.height - panel.width);
}

}  // namespace

Fronts::Fronts(const PanelPattern& pattern, const std::vector<Index>& barred)
    : pattern_(pattern), roles_(pattern.panels.list.size(), Role::inner) {
  const std::vector<Panel>& list = pattern.panels.list;
  struct Subtree {
    double values = 0;
    /// Of the children's updates so far, and the most that have been waiting at once.
    double waiting = 0;
    double peak = 0;
  };
  std::vector<Subtree> subtrees(list.size());
  for (const Index k : barred) roles_[k] = Role::none;
  for (Index k = 0; k < std::ssize(list); ++k) {
    const Panel& panel = list[k];
    Subtree& own = subtrees[k];
    const auto size = static_cast<double>(update_size(panel));
    own.values += 1.0 * panel.width * panel.height;
    own.peak = std::max(own.peak, own.waiting + size);
    if (panel.height > tallest_front || own.peak > most_waiting ||
        panel.height - panel.width > free_update_rows + update_rows_per_column * panel.width) {
      roles_[k] = Role::none;
    }
    if (panel.parent < 0) continue;
    if (!contains(k)) roles_[panel.parent] = Role::none;
    Subtree& above = subtrees[panel.parent];
    above.values += own.values;
    above.peak = std::max(above.peak, above.waiting + own.peak);
    above.waiting += size;
  }
  for (auto k = std::ssize(list) - 1; k >= 0; --k) {
    const Panel& panel = list[k];
    if (roles_[k] == Role::none || (panel.parent >= 0 && contains(panel.parent))) continue;
    const bool is_small =
        static_cast<double>(update_size(panel)) <= kept_share * subtrees[k].values;
    roles_[k] = panel.parent < 0 || subtrees[k].waiting == 0 ? Role::silent
                : is_small                                   ? Role::root
                                                             : Role::none;
  }
}

/// A thread has two stacks. A front reads its children's updates from the top of one, and puts its
/// own on the other. An update that leaves its thread's subtrees gets room of its own.
void Fronts::allocate(const Schedule& schedule) {
  const std::vector<Panel>& list = pattern_.panels.list;
  std::vector<bool> is_top(list.size());
  for (const Index k : schedule.top) is_top[k] = true;
  std::vector<bool> is_odd(list.size());
  std::size_t space = 0;
  for (auto k = std::ssize(list) - 1; k >= 0; --k) {
    if (roles_[k] == Role::inner) is_odd[k] = !is_odd[list[k].parent];
    if (roles_[k] != Role::none)
      space = std::max(space, Front::size(list[k].width, list[k].height));
  }
  offsets_.resize(list.size());
  std::vector<std::size_t> popped(list.size());
  std::size_t total = 0;
  const auto place = [&](const std::vector<Index>& sequence) {
    const auto is_stacked = [&](Index k) {
      return is_inner(k) && is_top[k] == is_top[list[k].parent];
    };
    std::array<std::size_t, 2> tops{};
    std::array<std::size_t, 2> peaks{};
    for (const Index k : sequence) {
      const int side = is_odd[k] ? 1 : 0;
      if (is_stacked(k)) {
        offsets_[k] = std::exchange(tops[side], tops[side] + update_size(list[k]));
        peaks[side] = std::max(peaks[side], tops[side]);
        popped[list[k].parent] += update_size(list[k]);
      } else if (is_inner(k) || keeps_update(k)) {
        offsets_[k] = std::exchange(total, total + update_size(list[k]));
      }
      tops[1 - side] -= popped[k];
    }
    for (const Index k : sequence) {
      if (is_stacked(k)) offsets_[k] += total + (is_odd[k] ? peaks[0] : 0);
    }
    total += peaks[0] + peaks[1];
  };
  for (const auto& subtrees : schedule.subtrees) {
    std::vector<Index> sequence;
    for (const auto [begin, end] : subtrees) {
      for (Index k = begin; k < end; ++k) sequence.push_back(k);
    }
    place(sequence);
    // The columns after a front's own are read before they are written, though never used.
    std::fill_n(spaces_.emplace_back(make_large_array<double>(space)).get(), space, 0);
  }
  place(schedule.top);
  updates_ = make_large_array<double>(total);
  list_children();
}

void Fronts::list_children() {
  const Panels& panels = pattern_.panels;
  child_starts_.assign(panels.list.size() + 1, 0);
  std::size_t rows = 0;
  for (Index k = 0; k < std::ssize(panels.list); ++k) {
    if (!is_inner(k)) continue;
    ++child_starts_[panels.list[k].parent + 1];
    rows += update(k).order;
  }
  std::partial_sum(child_starts_.begin(), child_starts_.end(), child_starts_.begin());
  children_.resize(child_starts_.back());
  places_.resize(rows);
  std::vector<Index> next = child_starts_;
  std::uint16_t* places = places_.data();
  for (Index k = 0; k < std::ssize(panels.list); ++k) {
    if (!is_inner(k)) continue;
    const Panel& panel = panels.list[k];
    children_[next[panel.parent]++] = {update(k), places};
    const auto parent_rows = panels.rows_of(panels.list[panel.parent]);
    std::uint16_t place = 0;
    for (const Index row : panels.rows_of(panel).subspan(panel.width)) {
      while (parent_rows[place] != row) ++place;
      *places++ = place;
    }
  }
}

template <class T>
int Fronts::factor(Index k, int thread, const double* input, double diagonal_scale,
                   signed char* signs, Rotation* rotations, T* values) {
  const Panel& panel = pattern_.panels.list[k];
  const Front front(spaces_[thread].get(), panel.width, panel.height);
  const blas::Block<double> a = front.columns;
  std::fill(a.data, a.column(a.columns), 0);
  pattern_.for_entries(k, [&](Index i, Index j, Index source) { a(i, j) = input[source]; });
  for (Index j = 0; j < a.columns && diagonal_scale != 1; ++j) a(j, j) *= diagonal_scale;
  const std::span children(children_.data() + child_starts_[k],
                           children_.data() + child_starts_[k + 1]);
  const int repaired = factor_front(front, children, signs, rotations,
                                    roles_[k] == Role::silent ? nullptr : update(k).values);
  const blas::Block<T> block = panel.block(values);
  for (Index j = 0; j < a.columns; ++j) {
    std::copy(a.column(j) + j, a.column(j) + a.rows, block.column(j) + j);
  }
  return repaired;
}

template int Fronts::factor(Index, int, const double*, double, signed char*, Rotation*, float*);
template int Fronts::factor(Index, int, const double*, double, signed char*, Rotation*, double*);

}  // namespace reschur
