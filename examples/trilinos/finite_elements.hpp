#pragma once

// The application, which knows nothing of Reschur: linear tetrahedra on the unit cube, for
//
//     minimise ½ ∫ (y − target)² + ½ β ∫ u²   subject to   −Δy + γ y³ = u,   |u| ≤ limit,
//
// with y = 0 on the boundary. Each rank assembles the rows of its own nodes.

#include <Tpetra_Core.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace app {

using Map = Tpetra::Map<>;
using Vector = Tpetra::Vector<double>;
using MultiVector = Tpetra::MultiVector<double>;
using Matrix = Tpetra::CrsMatrix<double>;
using Node = Map::global_ordinal_type;
using Teuchos::RCP;
using Teuchos::rcp;

constexpr double beta = 1e-4;
constexpr double gamma = 50;
constexpr double limit = 40;

/// The inner nodes of a grid, each of whose cells is cut into six tetrahedra.
class Grid {
 public:
  explicit Grid(Node side)
      : nodes(rcp(new Map(side * side * side, 0, Tpetra::getDefaultComm()))),
        side_(side),
        h_(1.0 / static_cast<double>(side + 1)) {
    const auto graph = rcp(new Tpetra::CrsGraph<>(nodes, neighbours));
    for (int row = 0; nodes->isNodeLocalElement(row); ++row) {
      const Place place = place_of(nodes->getGlobalElement(row));
      std::vector<Node> columns;
      // The tetrahedra of a cell share its main diagonal.
      for (int step = -7; step <= 7; ++step) {
        Place other = place;
        for (int axis = 0; axis < 3; ++axis)
          other[axis] += Node{step < 0 ? -1 : 1} * (std::abs(step) >> axis & 1);
        if (node_at(other) >= 0) columns.push_back(node_at(other));
      }
      graph->insertGlobalIndices(nodes->getGlobalElement(row),
                                 Teuchos::arrayViewFromVector(columns));
    }
    graph->fillComplete();
    graph_ = graph;
    import_ = rcp(new Tpetra::Import<>(nodes, graph->getColMap()));
  }

  RCP<MultiVector> coordinates() const {
    auto result = rcp(new MultiVector(nodes, 3));
    for (int row = 0; nodes->isNodeLocalElement(row); ++row) {
      const Place place = place_of(nodes->getGlobalElement(row));
      for (int axis = 0; axis < 3; ++axis)
        result->replaceLocalValue(row, axis, h_ * static_cast<double>(place[axis] + 1));
    }
    return result;
  }

  /// The matrix of ∫ diffusion ∇v·∇w + reaction(y) v w.
  template <class Reaction>
  RCP<Matrix> assemble(double diffusion, const Vector& y, Reaction reaction) const {
    Vector with_ghosts(graph_->getColMap());
    with_ghosts.doImport(y, *import_, Tpetra::INSERT);
    const auto state = with_ghosts.getData();
    auto matrix = rcp(new Matrix(graph_));
    for_own_tetrahedra([&](const std::array<Node, 4>& corners) {
      std::array<int, 4> columns{};
      std::array<double, 4> values{};
      for (int k = 0; k < 4; ++k) {
        columns[k] = graph_->getColMap()->getLocalElement(corners[k]);
        if (corners[k] >= 0) values[k] = state[columns[k]];
      }
      const auto element = integrate(diffusion, values, reaction);
      for (int k = 0; k < 4; ++k) {
        if (!nodes->isNodeGlobalElement(corners[k])) continue;
        matrix->sumIntoLocalValues(nodes->getLocalElement(corners[k]), 4, element[k].data(),
                                   columns.data());
      }
    });
    matrix->fillComplete();
    return matrix;
  }

  static constexpr int neighbours = 15;
  RCP<const Map> nodes;

 private:
  using Place = std::array<Node, 3>;

  Place place_of(Node node) const {
    return {node % side_, node / side_ % side_, node / side_ / side_};
  }
  /// −1 on the boundary.
  Node node_at(const Place& place) const {
    const auto [least, most] = std::minmax({place[0], place[1], place[2]});
    return least < 0 || most >= side_ ? -1 : place[0] + side_ * (place[1] + side_ * place[2]);
  }

  /// Those with a corner on this rank. Each is a path along the three axes.
  template <class Visit>
  void for_own_tetrahedra(Visit visit) const {
    if (!nodes->isNodeLocalElement(0)) return;
    const auto is_own = [&](Node node) { return nodes->isNodeGlobalElement(node); };
    const Node lowest = place_of(nodes->getMinGlobalIndex())[2] - 1;
    const Node layers = place_of(nodes->getMaxGlobalIndex())[2] + 1 - lowest;
    const Node row = side_ + 1;
    for (Node cell = 0; cell < layers * row * row; ++cell) {
      std::array<int, 3> axes{0, 1, 2};
      do {
        Place place{cell % row - 1, cell / row % row - 1, cell / row / row + lowest};
        std::array<Node, 4> corners{node_at(place)};
        for (int k = 0; k < 3; ++k) {
          ++place[axes[k]];
          corners[k + 1] = node_at(place);
        }
        if (std::any_of(corners.begin(), corners.end(), is_own)) visit(corners);
      } while (std::next_permutation(axes.begin(), axes.end()));
    }
  }

  /// By the rule with four points, which gives the consistent mass matrix exactly.
  template <class Reaction>
  std::array<std::array<double, 4>, 4> integrate(double diffusion, const std::array<double, 4>& y,
                                                 Reaction reaction) const {
    constexpr double far = 0.1381966011250105;
    std::array<std::array<double, 4>, 4> element{};
    for (int point = 0; point < 4; ++point) {
      std::array<double, 4> shape{far, far, far, far};
      shape[point] = 1 - 3 * far;
      double value = 0;
      for (int k = 0; k < 4; ++k) value += shape[k] * y[k];
      const double weight = reaction(value) * h_ * h_ * h_ / 24;
      for (int i = 0; i < 4; ++i) {
        for (int j = 0; j < 4; ++j) element[i][j] += weight * (shape[i] * shape[j]);
      }
    }
    for (int k = 0; k < 3; ++k) {
      for (const int i : {k, k + 1}) {
        for (const int j : {k, k + 1}) element[i][j] += (i == j ? 1 : -1) * diffusion * h_ / 6;
      }
    }
    return element;
  }

  Node side_;
  double h_;
  RCP<const Tpetra::CrsGraph<>> graph_;
  RCP<const Tpetra::Import<>> import_;
};

/// The discrete state equation is F(y) = M u.
struct Model {
  explicit Model(Node side)
      : grid(side),
        mass(grid.assemble(0, Vector(grid.nodes), [](double /*y*/) { return 1.0; })),
        stiffness(grid.assemble(1, Vector(grid.nodes), [](double /*y*/) { return 0.0; })),
        target(grid.nodes) {
    const auto places = grid.coordinates();
    for (int row = 0; grid.nodes->isNodeLocalElement(row); ++row) {
      const auto wave = [&](int axis) { return std::sin(M_PI * places->getData(axis)[row]); };
      target.replaceLocalValue(row, wave(0) * wave(1) * wave(2) * (0.5 + places->getData(0)[row]));
    }
  }

  /// F′(y)
  RCP<Matrix> jacobian(const Vector& y) const {
    return grid.assemble(1, y, [](double value) { return 3 * gamma * value * value; });
  }

  /// F(y), from its Jacobian there. The reaction is a cube, so that has three times its part.
  Vector force(const Matrix& jacobian, const Vector& y) const {
    Vector result(grid.nodes);
    stiffness->apply(y, result);
    jacobian.apply(y, result, Teuchos::NO_TRANS, 1.0 / 3, 2.0 / 3);
    return result;
  }

  /// ∫ v²
  double square(const Vector& v) const {
    Vector product(grid.nodes);
    mass->apply(v, product);
    return v.dot(product);
  }

  double objective(const Vector& y, const Vector& u) const {
    Vector misfit(y, Teuchos::Copy);
    misfit.update(-1, target, 1);
    return (square(misfit) + beta * square(u)) / 2;
  }

  Grid grid;
  RCP<const Matrix> mass;
  RCP<const Matrix> stiffness;
  Vector target;
};

}  // namespace app
