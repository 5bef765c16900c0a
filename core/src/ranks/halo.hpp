#pragma once

#include <span>
#include <vector>

#include "ranks/transport.hpp"
#include "reschur/core/layout.hpp"

namespace reschur {

/// How a rank gets the entries of a vector that its rows of a matrix meet. Those of other ranks are
/// its *ghosts*. They follow its own entries, in the order of their global indices.
class Halo {
 public:
  /// The arrays need not be sound, as validate_layouts() has yet to see them. Collective.
  Halo(const Layout& columns, const CompressedMatrix& rows);

  /// The place of each entry's column, among the own entries and the ghosts.
  std::span<const Index> slots() const { return slots_; }
  Index ghosts() const { return ghosts_; }
  /// Over all ranks.
  double global_ghosts() const { return global_ghosts_; }

  /// The longest run of rows without a ghost.
  Index inner_begin() const { return inner_.first; }
  Index inner_end() const { return inner_.second; }

  enum class Rows { all, outer };
  /// The entries that those rows need, in `buffer` unless there are no ghosts. Collective.
  std::span<const double> fetch(std::span<const double> own, Rows rows,
                                std::vector<double>& buffer) const;

 private:
  std::vector<Index> number_ghosts(const Layout& columns, const std::vector<Index>& indices);
  void find_inner_rows(const CompressedMatrix& rows, Index own);
  void order_ghosts(const Layout& columns, const std::vector<Index>& ghosts);

  Communicator ranks_;
  std::vector<Index> slots_;
  Index ghosts_ = 0;
  double global_ghosts_ = 0;
  std::pair<Index, Index> inner_;
  /// The longest run of own entries that no other row meets.
  std::pair<Index, Index> hidden_;

  /// The own entries that other ranks want, by rank.
  std::vector<Index> wanted_;
  std::vector<transport::Parcel> given_;
  std::vector<transport::Parcel> taken_;
};

}  // namespace reschur
