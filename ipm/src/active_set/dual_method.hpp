#pragma once

#include <optional>
#include <vector>

#include "active_set/column_basis.hpp"
#include "checks/measures.hpp"
#include "reschur/factorization/dense_cholesky.hpp"

namespace reschur {

/// The dual active-set method of Goldfarb and Idnani (1983), for models with few variables, on one
/// rank. From the minimum on some bounds it takes in one violated bound after another, and lets go
/// of those whose multipliers reach zero. A step costs a few dense products with a vector.
///
/// It works on Q + E = L Lᵀ with a tiny diagonal E, in rounds that are each centred on the last
/// one's point. So a singular Q will do, and each round also refines the one before. L and the
/// active bounds' factors are kept until forget().
class DualMethod {
 public:
  /// The steps that cost as much as the interior point method would; and those after which it must
  /// be going round in circles.
  static int affordable_steps(const Model& model);
  static int most_steps(const Model& model);
  /// If it can afford a step for each variable. At most one bound for each is active, and takes a
  /// step or a little more.
  static bool is_small(const Model& model);
  /// Under a sparser Q, it would be slower than the interior point method on the many variables
  /// that are at their bounds.
  static bool has_dense_q(const Model& model);
  /// The steps that it is likely to take from that minimum of the objective alone.
  static double expected_steps(const Model& model, const Vector& minimum);
  /// Of its factors.
  static double bytes(const Model& model);

  /// Begins on the bounds that have multipliers in `start`, if there is one. Empty if it finds no
  /// optimum in so many steps. The caller must still check the point. Throws Stopped if asked to.
  std::optional<Point> solve(const Model& model, const std::optional<Point>& start, int steps,
                             const std::function<bool()>& should_stop);
  /// Makes the members the equalities, and the bounds that the signs of the multipliers in `sides`
  /// name. False if Q cannot be factored, or if they depend on each other. Throws as solve() does.
  bool hold(const Model& model, const Point& sides, const std::function<bool()>& should_stop);
  /// Then, the minimum on those members alone of a model with the same matrices, with residuals
  /// within `aim` of its data. Empty if there is none, or if it is ill-conditioned. Counts its
  /// solves.
  std::optional<Point> solve_on_members(const Model& model, double aim, int& solves);
  /// After hold(): if Q is so far from singular that each such minimum is unique.
  bool is_definite();
  /// One must be called when Q changes, and the other when only A does.
  void forget() { is_factored_ = false; }
  void forget_rows() { has_rows_ = false; }
  /// If it has kept its factors from the last solve, or has that of Q and few bounds to take in
  /// again.
  bool has_factors() const;
  /// If the latest solve had to factor Q.
  bool has_factored() const { return has_factored_; }

 private:
  /// A bound in the working set. With n variables, the index n + i stands for row i.
  struct Member {
    Index index;
    /// 1 at a lower bound, −1 at an upper one, and 0 for an equality.
    double side;
    double multiplier = 0;
  };

  /// Makes the factors that it has not kept. False if that fails.
  bool begin(const Model& model, const std::function<bool()>& should_stop);
  bool factor();
  void load_rows();
  void follow(const Point& start, double least_share);
  void admit(Member member);
  void dismiss(Index place);
  void release(Index place);
  double split_normal(Index index);
  void settle();
  void run_round();
  bool keeps_within_rows() const;
  std::optional<Member> most_violated();
  void bring_in(Member member);
  /// The largest term of E in the latest round's gradient, in the metric of Q's diagonal.
  double proximal_force() const;
  Point result() const;

  Index variables() const { return x_.size(); }
  double entry(const Vector& of_variables, const Vector& of_rows, Index index) const {
    return index < variables() ? of_variables[index] : of_rows[index - variables()];
  }
  double lower(Index index) const { return entry(model_->lower.x, model_->lower.y, index); }
  double upper(Index index) const { return entry(model_->upper.x, model_->upper.y, index); }
  double bound(const Member& member) const {
    return member.side < 0 ? upper(member.index) : lower(member.index);
  }
  double value(Index index) const;
  /// v += factor · the bound's normal
  void add_normal(Index index, double factor, std::span<double> v) const;

  const Model* model_ = nullptr;
  const std::function<bool()>* should_stop_ = nullptr;
  bool is_factored_ = false;
  bool has_factored_ = false;
  bool has_rows_ = false;
  bool has_bounded_variables_ = true;
  DenseCholesky cholesky_;
  /// E, and the reciprocal norms of the normals in the metric of Q's diagonal.
  Vector shifts_;
  std::vector<double> weights_;

  std::vector<Member> members_;
  /// Those of a start, in the order of their indices.
  std::vector<Member> wanted_;
  /// For each index, if it is a member or cannot become one in this round.
  std::vector<char> is_settled_;
  /// Of L⁻¹ times the members' normals.
  ColumnBasis basis_;
  double steps_left_ = 0;
  /// What a look at dear rows counts as.
  double row_steps_ = 0;
  /// x at the latest such look, and its distance then from the nearest row that was no member.
  Vector looked_from_;
  double row_room_ = 0;
  /// The largest size of x in this round, which its rounding errors go by.
  double reach_ = 0;

  Vector x_;
  Vector centre_;
  Vector direction_;
  Vector activities_;
  std::vector<double> coefficients_;
  std::vector<double> rates_;
  std::vector<double> violations_;
};

}  // namespace reschur
