#include "derivatives/requests.hpp"

#include <fmt/core.h>

#include "reschur/core/compressed.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {
namespace {

constexpr Block x_block = &KktVector::x;
constexpr Block y_block = &KktVector::y;

void validate_change(std::string_view name, const CompressedMatrix& matrix, const Layout& rows,
                     const Layout& columns) {
  validate_arrays(name, view_of(matrix), rows.global_size(), columns.global_size());
  for_each_entry(matrix, [&](Index j, Index i, double value) {
    if (!std::isfinite(value))
      throw Error(fmt::format("the change's {} is {} in row {} and column {}", name, value, i, j));
  });
}

void validate_matrices(const DataChange& change, const Model& model, const Placement& placement) {
  const Communicator& ranks = model.communicator();
  ranks.agree([&] {
    if (placement.is_on_root() && !ranks.is_root()) return;
    if (!placement.is_on_root() && ranks.is_distributed() &&
        change.q.entries() + change.a.entries() > 0)
      throw Error("on several ranks, a change in Q or A needs a solve of the root's Problem");
    validate_change("q", change.q, model.variables(), model.variables());
    validate_change("a", change.a, model.rows(), model.variables());
  });
}

}  // namespace

Gradient find_gradient(const LossGradient& loss, const Model& model, const Placement& placement,
                       const FindSensitivity& find) {
  Point given = placement.read(loss, "the loss gradient", model);
  Sensitivity& sensitivity = find();
  const auto [c, lower, upper] = sensitivity.adjoint(std::move(given));
  return {placement.write(c, x_block),
          placement.write(lower.y, y_block),
          placement.write(upper.y, y_block),
          placement.write(lower.x, x_block),
          placement.write(upper.x, x_block),
          placement.write(sensitivity.point().x, x_block),
          placement.write(sensitivity.point().y, y_block),
          sensitivity.take_report()};
}

Derivative find_derivative(const DataChange& change, const Model& model, const Placement& placement,
                           const FindSensitivity& find) {
  constexpr std::string_view owner = "the change";
  Sensitivity::Data data{Vector(model.variables()), model.make_vector(), model.make_vector()};
  placement.read(change.c, owner, "c", x_block, data.c);
  placement.read(change.row_lower, owner, "row_lower", y_block, data.lower.y);
  placement.read(change.row_upper, owner, "row_upper", y_block, data.upper.y);
  placement.read(change.lower, owner, "lower", x_block, data.lower.x);
  placement.read(change.upper, owner, "upper", x_block, data.upper.x);
  validate_matrices(change, model, placement);
  Sensitivity& sensitivity = find();

  const std::vector<double> x = placement.write(sensitivity.point().x, x_block);
  const std::vector<double> y = placement.write(sensitivity.point().y, y_block);
  std::vector<double> forces(x.size());
  std::vector<double> moves(y.size());
  if (!x.empty()) {
    const double off_diagonal = change.q_symmetry == Symmetry::triangle ? 1 : 0.5;
    for_each_entry(change.q, [&](Index j, Index i, double value) {
      const double part = (i == j ? 0.5 : off_diagonal) * value;
      forces[i] += part * x[j];
      forces[j] += part * x[i];
    });
    for_each_entry(change.a, [&](Index j, Index i, double value) {
      forces[j] -= value * y[i];
      moves[i] += value * x[j];
    });
  }
  KktVector of_matrices = model.make_vector();
  placement.read(forces, owner, "product with the optimum", x_block, of_matrices.x);
  placement.read(moves, owner, "product with the optimum", y_block, of_matrices.y);
  data.c.add(1, of_matrices.x);
  const Point response = sensitivity.derivative(data, of_matrices.y);
  return {placement.write(response.x, x_block), placement.write(response.y, y_block),
          placement.write(response.z, x_block), sensitivity.take_report()};
}

}  // namespace reschur
