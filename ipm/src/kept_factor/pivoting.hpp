#pragma once

#include "kept_factor/guess.hpp"
#include "kept_factor/tableau.hpp"

namespace reschur {

/// Makes a Guess's changes through a Tableau, and leaves its base as it is. Only the bounds that
/// prove to be wrong join the tableau, and they stay for later solves. On one rank.
class Pivoting {
 public:
  /// Both must outlive this.
  Pivoting(Guess& guess, StepSolver& solver) : guess_(guess), solver_(solver) {}

  /// If it has columns, and the base that they hold for.
  bool has_columns() const { return has_columns_; }
  const KktVector& base() const { return base_; }
  void forget() { has_columns_ = false; }
  /// At the start of a solve, before any step: the line of optima begins here.
  void set_origin();
  /// For the present base, which is the guess at the origin.
  void begin(double unit);
  /// Counts the bounds that differ from the base at a new origin, and are not in the tableau.
  Index find_strays();
  /// Takes those in, and sets the inputs for a new solve.
  bool resume();

  /// The bounds outside the tableau that are on the wrong side.
  Index find_wrong(double threshold);
  bool has_room(Index count) const;
  /// Takes in those of them that the line meets first, for one solve each. False if that fails.
  bool admit(Index count);
  /// How far the tableau's outputs are from the point's, beside their sizes.
  double measure_error();
  /// Removes that error by new inputs and sides, for the next solve to follow. Returns the pivots,
  /// or −1.
  int solve(double threshold, double& flops);

 private:
  Block block_of(Index index) const { return index < variables() ? &KktVector::x : &KktVector::y; }
  Index place_of(Index index) const { return index < variables() ? index : index - variables(); }
  Index variables() const { return guess_.sides.x.size(); }
  /// With the origin's values, moved within the bounds and signs.
  Tableau::Entry entry_at_origin(Index index) const;
  void add(Index index, const KktVector& step);

  Guess& guess_;
  StepSolver& solver_;
  Tableau tableau_;
  bool has_columns_ = false;
  KktVector base_;
  std::vector<char> is_known_;
  KktVector origin_values_;
  KktVector origin_multipliers_;
  /// Those that are to join: how far along the line each is met, and its index.
  std::vector<std::pair<double, Index>> waiting_;
  /// For the columns that are solved for together.
  std::vector<KktVector> right_sides_;
  std::vector<KktVector> steps_;
  KktVector tolerances_;
  Vector product_;
};

}  // namespace reschur
