// The scales s make B_ij s_j = B_ji s_i, so one of them fixes all in a connected part of the graph.
// Each rank finds them for its own *patches*, which then take their factors from their neighbours.

#include "meshes/symmetriser.hpp"

#include <cmath>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// Mirrored entries may differ by this share of the diagonal.
constexpr double allowed_asymmetry = 1e-3;
/// Convection makes the scales grow exponentially. Beyond this, their squares would swamp rounding.
constexpr double widest_scale = 1e30;
/// An assembly leaves rounding errors where its elements cancel, and their ratios mean nothing. So
/// entries below this share of their two diagonals' geometric mean count as zeros.
constexpr double rounding_share = 1e-10;

class Symmetriser {
 public:
  explicit Symmetriser(const SparseMatrix& matrix)
      : matrix_(matrix),
        rows_(matrix.local_rows()),
        slots_(matrix.slots()),
        diagonal_(matrix.diagonal()),
        scales_(matrix.rows()),
        patches_(matrix.rows(), -1) {
    find_mirrors();
    for (Index start = 0; start < rows_.lines(); ++start) {
      if (rows_.length(start) > 0 && patches_[start] < 0) grow_patch(start);
    }
    if (matrix.global_ghosts() > 0) join_patches();
  }

  std::optional<Symmetrised> finish() {
    const auto others = matrix_.fetch(scales_);
    CompressedMatrix lines = reserve_matrix(rows_.entries());
    bool is_sound = true;
    for (Index i = 0; i < rows_.lines() && is_sound; lines.end_line(), ++i) {
      if (rows_.length(i) == 0) continue;
      const double diagonal = scales_[i] * diagonal_[i];
      const double size = std::abs(scales_[i]);
      is_sound = diagonal > 0 && size < widest_scale && size > 1 / widest_scale;
      for (Index p = rows_.starts[i]; p < rows_.starts[i + 1]; ++p) {
        const double own = rows_.values[p] * others[slots_[p]];
        const double mirrored = mirrors_[p] * scales_[i];
        is_sound = is_sound && std::abs(own - mirrored) <= allowed_asymmetry * diagonal;
        if (own != 0 && mirrored != 0) lines.append(rows_.indices[p], (own + mirrored) / 2);
      }
    }
    if (scales_.communicator().any(!is_sound)) return std::nullopt;
    return Symmetrised{{matrix_.rows(), matrix_.rows(), std::move(lines)}, std::move(scales_)};
  }

 private:
  void find_mirrors() {
    const SparseMatrix transposed = matrix_.transposed();
    const CompressedMatrix& columns = transposed.local_rows();
    mirrors_.resize(rows_.entries());
    const auto diagonals = matrix_.fetch(diagonal_);
    for (Index i = 0; i < rows_.lines(); ++i) {
      Index r = columns.starts[i];
      for (Index p = rows_.starts[i]; p < rows_.starts[i + 1]; ++p) {
        while (r < columns.starts[i + 1] && columns.indices[r] < rows_.indices[p]) ++r;
        if (r == columns.starts[i + 1] || columns.indices[r] != rows_.indices[p]) continue;
        const double noise = rounding_share * rounding_share * diagonal_[i] * diagonals[slots_[p]];
        if (std::abs(rows_.values[p] * columns.values[r]) > std::abs(noise))
          mirrors_[p] = columns.values[r];
      }
    }
  }

  bool is_link(Index p) const { return rows_.values[p] != 0 && mirrors_[p] != 0; }

  void grow_patch(Index start) {
    const double name = matrix_.rows().first() + start;
    patches_[start] = name;
    scales_[start] = std::copysign(1, diagonal_[start]);
    queue_.assign(1, start);
    for (std::size_t next = 0; next < queue_.size(); ++next) {
      const Index i = queue_[next];
      for (Index p = rows_.starts[i]; p < rows_.starts[i + 1]; ++p) {
        const Index j = slots_[p];
        if (j >= rows_.lines()) crossings_.emplace_back(i, p);
        if (j >= rows_.lines() || patches_[j] >= 0 || !is_link(p)) continue;
        patches_[j] = name;
        scales_[j] = scales_[i] * mirrors_[p] / rows_.values[p];
        queue_.push_back(j);
      }
    }
  }

  /// The lowest name spreads by one patch in each round, and its scales with it.
  void join_patches() {
    const Index first = matrix_.rows().first();
    const Vector own_patches = patches_;
    const auto start_of = [&](Index i) { return static_cast<Index>(own_patches[i]) - first; };
    std::vector<double> factors(rows_.lines(), 1);
    const Vector unjoined = scales_;
    const auto adopt = [&](Index i) {
      patches_[i] = patches_[start_of(i)];
      scales_[i] = unjoined[i] * factors[start_of(i)];
    };
    std::vector<double> offered(crossings_.size());
    for (bool has_changed = true; scales_.communicator().any(has_changed);) {
      has_changed = false;
      const auto scales = matrix_.fetch(scales_);
      for (std::size_t k = 0; k < offered.size(); ++k)
        offered[k] = scales[slots_[crossings_[k].second]];
      const auto names = matrix_.fetch(patches_);
      for (std::size_t k = 0; k < offered.size(); ++k) {
        const auto [i, p] = crossings_[k];
        if (!is_link(p) || names[slots_[p]] >= patches_[start_of(i)]) continue;
        patches_[start_of(i)] = names[slots_[p]];
        factors[start_of(i)] = offered[k] * rows_.values[p] / mirrors_[p] / unjoined[i];
        has_changed = true;
      }
      for (const auto& [i, p] : crossings_) adopt(i);
    }
    for (Index i = 0; i < rows_.lines(); ++i) {
      if (rows_.length(i) > 0) adopt(i);
    }
  }

  const SparseMatrix& matrix_;
  const CompressedMatrix& rows_;
  std::span<const Index> slots_;
  Vector diagonal_;
  /// B_ji, in the place of each B_ij.
  std::vector<double> mirrors_;
  Vector scales_;
  /// Each row's patch, which has the global index of its first row as its name.
  Vector patches_;
  /// The rows and places of the entries that lead to other ranks.
  std::vector<std::pair<Index, Index>> crossings_;
  std::vector<Index> queue_;
};

}  // namespace

std::optional<Symmetrised> symmetrise(const SparseMatrix& matrix) {
  return Symmetriser(matrix).finish();
}

}  // namespace reschur
