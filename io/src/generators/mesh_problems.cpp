#include "reschur/io/mesh_problems.hpp"

#include <array>
#include <cmath>

#include "reschur/core/compressed.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

/// The interior nodes of a uniform grid on the unit cube. The last axis runs fastest.
class Cube {
 public:
  Cube(Index side, const Communicator& ranks)
      : side_(side), nodes_(Layout::even(side * side * side, ranks)) {
    if (nodes_.communicator().any(stencil_size * nodes_.size() > std::numeric_limits<Index>::max()))
      throw Error("a rank would hold more than 2147483647 entries of this problem; use more ranks");
  }

  const Layout& nodes() const { return nodes_; }
  double spacing() const { return 1.0 / (side_ + 1); }

  /// A smooth function of both signs, whose largest magnitude is about 1.
  double bumps(Index node) const {
    constexpr std::array<std::array<double, 4>, 4> centres_and_heights{
        {{0.3, 0.3, 0.4, 1}, {0.7, 0.6, 0.3, -0.9}, {0.6, 0.3, 0.7, 0.8}, {0.3, 0.7, 0.7, -0.7}}};
    constexpr double width = 0.15;
    const auto steps = steps_of(node);
    double sum = 0;
    for (const auto& bump : centres_and_heights) {
      double squares = 0;
      for (int axis = 0; axis < 3; ++axis) {
        const double distance = (steps[axis] + 1) * spacing() - bump[axis];
        squares += distance * distance;
      }
      sum += bump[3] * std::exp(-squares / (2 * width * width));
    }
    return sum;
  }

  /// Calls visit(other, value) for the node's row of the 7-point Laplacian, in order.
  template <class Visit>
  void for_stencil(Index node, Visit visit) const {
    const auto steps = steps_of(node);
    const std::array strides{side_ * side_, side_, 1};
    for (int axis = 0; axis < 3; ++axis) {
      if (steps[axis] > 0) visit(node - strides[axis], -1.0);
    }
    visit(node, 6.0);
    for (int axis = 2; axis >= 0; --axis) {
      if (steps[axis] + 1 < side_) visit(node + strides[axis], -1.0);
    }
  }

  CompressedMatrix blank_rows() const {
    return reserve_matrix(static_cast<std::size_t>(stencil_size) * nodes_.size());
  }

 private:
  /// With a control.
  static constexpr double stencil_size = 8;

  std::array<Index, 3> steps_of(Index node) const {
    return {node / (side_ * side_), node / side_ % side_, node % side_};
  }

  Index side_;
  Layout nodes_;
};

DistributedProblem obstacle(const Cube& cube) {
  const Layout& nodes = cube.nodes();
  const Layout none(0, nodes.communicator());
  const double h = cube.spacing();
  CompressedMatrix q = cube.blank_rows();
  Vector floor(nodes);
  for (Index k = 0; k < nodes.size(); q.end_line(), ++k) {
    cube.for_stencil(nodes.first() + k,
                     [&](Index other, double value) { q.append(other, h * value); });
    floor[k] = 0.4 * cube.bumps(nodes.first() + k) - 0.15;
  }
  return {.q = {nodes, nodes, std::move(q)},
          .c = Vector(nodes, 10 * h * h * h),
          .a = {none, nodes, {}},
          .row_lower = Vector(none),
          .row_upper = Vector(none),
          .lower = std::move(floor),
          .upper = Vector(nodes, infinity),
          .names = Names()};
}

/// Each node's state is followed by its control, so that they share a rank.
DistributedProblem control(const Cube& cube) {
  const Layout& nodes = cube.nodes();
  const Layout variables(2 * nodes.size(), nodes.communicator());
  const double inverse_square = 1 / (cube.spacing() * cube.spacing());
  CompressedMatrix q;
  CompressedMatrix a = cube.blank_rows();
  Vector c(variables);
  Vector upper(variables, infinity);
  double constant = 0;
  for (Index k = 0, node = nodes.first(); k < nodes.size(); a.end_line(), ++k, ++node) {
    cube.for_stencil(node, [&](Index other, double value) {
      a.append(2 * other, inverse_square * value);
      if (other == node) a.append(2 * node + 1, -1);
    });
    for (const Index j : {0, 1}) {
      q.append(2 * node + j, j == 0 ? 1 : 1e-5);
      q.end_line();
    }
    const double target = cube.bumps(node);
    c[2 * k] = -target;
    constant += target * target / 2;
    upper[2 * k + 1] = 30;
  }
  Vector lower = upper;
  lower.scale(-1);
  return {.q = {variables, variables, std::move(q)},
          .c = std::move(c),
          .constant = nodes.communicator().sum(constant),
          .a = {nodes, variables, std::move(a)},
          .row_lower = Vector(nodes),
          .row_upper = Vector(nodes),
          .lower = std::move(lower),
          .upper = std::move(upper),
          .names = Names()};
}

}  // namespace

const std::vector<std::string>& mesh_problems() {
  static const std::vector<std::string> names{"OBSTACLE3D", "POISSON3D"};
  return names;
}

std::optional<DistributedProblem> generate_on_ranks(std::string_view name, Index n,
                                                    const Communicator& ranks) {
  const bool is_control = same_word(name, mesh_problems()[1]);
  if (!is_control && !same_word(name, mesh_problems()[0])) return std::nullopt;
  constexpr long long usual_side = 40;
  const int per_node = is_control ? 2 : 1;
  const long long side = n == 0 ? usual_side : std::llround(std::cbrt(1.0 * n / per_node));
  if (n != 0 && (side < 2 || per_node * side * side * side != n)) {
    throw Error(std::string("this problem's number of variables must be ") +
                (is_control ? "twice a cube, such as 128000" : "a cube, such as 64000"));
  }
  const Cube cube(static_cast<Index>(side), ranks);
  return is_control ? control(cube) : obstacle(cube);
}

}  // namespace reschur
