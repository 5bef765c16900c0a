#include "results.hpp"

#include <cmath>
#include <initializer_list>
#include <utility>

#include "reschur/core/text.hpp"
#include "reschur/io/conflict_text.hpp"
#include "reschur/io/result_file.hpp"

namespace reschur {
namespace {

py::dict make_dict(std::initializer_list<std::pair<py::handle, py::object>> items) {
  py::dict result;
  for (const auto& [key, value] : items) {
    if (PyDict_SetItem(result.ptr(), key.ptr(), value.ptr()) != 0) throw py::error_already_set();
  }
  return result;
}

/// As in JSON, which has no other numbers.
py::object finite_or_none(double value) {
  return std::isfinite(value) ? py::object(py::float_(value)) : py::none();
}

py::dict describe(const Residuals& residuals) {
  return make_dict({{RESCHUR_NAME("primal"), finite_or_none(residuals.primal)},
                    {RESCHUR_NAME("dual"), finite_or_none(residuals.dual)},
                    {RESCHUR_NAME("gap"), finite_or_none(residuals.gap)}});
}

py::dict describe(const IterationRecord& record) {
  return make_dict(
      {{RESCHUR_NAME("iteration"), py::int_(record.number)},
       {RESCHUR_NAME("phase"), py::str(record.phase)},
       {RESCHUR_NAME("objective"), finite_or_none(record.objective)},
       {RESCHUR_NAME("residuals"), describe(record.residuals)},
       {RESCHUR_NAME("mu"), finite_or_none(record.mu)},
       {RESCHUR_NAME("krylov_iterations"), py::int_(record.krylov_iterations)},
       {RESCHUR_NAME("strategy"), py::str(record.strategy)},
       {RESCHUR_NAME("action"), py::str(record.action)},
       {RESCHUR_NAME("rank"), py::int_(record.rank)},
       {RESCHUR_NAME("factorizations"), py::int_(record.factorizations)},
       {RESCHUR_NAME("factor_bytes"), finite_or_none(record.factor_bytes)},
       {RESCHUR_NAME("seconds"),
        make_dict({{RESCHUR_NAME("preconditioner"), py::float_(record.preconditioner_seconds)},
                   {RESCHUR_NAME("krylov"), py::float_(record.krylov_seconds)},
                   {RESCHUR_NAME("elapsed"), py::float_(record.seconds)}})}});
}

py::dict describe(const Note& note) {
  return make_dict({{RESCHUR_NAME("iteration"), py::int_(note.iteration)},
                    {RESCHUR_NAME("text"), py::str(to_utf8(note.text))}});
}

py::dict describe(const Result::Totals& totals) {
  return make_dict({{RESCHUR_NAME("ip_iterations"), py::int_(totals.ip_iterations)},
                    {RESCHUR_NAME("krylov_iterations"), py::int_(totals.krylov_iterations)},
                    {RESCHUR_NAME("factorizations"), py::int_(totals.factorizations)},
                    {RESCHUR_NAME("updates"), py::int_(totals.updates)}});
}

py::dict describe(const DerivativeReport& report) {
  return make_dict({{RESCHUR_NAME("krylov_iterations"), py::int_(report.krylov_iterations)},
                    {RESCHUR_NAME("factorizations"), py::int_(report.factorizations)}});
}

template <class T>
py::list describe(const std::vector<T>& items) {
  py::list result(items.size());
  for (std::size_t k = 0; k < items.size(); ++k) result[k] = describe(items[k]);
  return result;
}

/// Of nested dictionaries, whose lists hold only text.
py::object copy_nested(const py::handle& given) {
  auto copy = py::reinterpret_steal<py::object>(PyDict_Copy(given.ptr()));
  if (!copy) throw py::error_already_set();
  for (const auto [key, value] : py::reinterpret_borrow<py::dict>(given)) {
    if (py::isinstance<py::dict>(value)) copy[key] = copy_nested(value);
    if (py::isinstance<py::list>(value)) copy[key] = value.attr("copy")();
  }
  return copy;
}

}  // namespace

py::dict describe_config(const Config& config) {
  return py::module_::import("json").attr("loads")(
      to_json({.config = config}, Problem()))["config"];
}

py::dict describe_iteration(const IterationRecord& record) { return describe(record); }

py::tuple describe_conflict(const Conflict& conflict, const Problem& problem) {
  py::list items;
  for (const Conflict::Item& item : conflict.items) {
    items.append(py::make_tuple(item.kind == Conflict::Kind::row ? "row" : "column", item.index,
                                item.side == Conflict::Side::lower ? "lower" : "upper", item.name));
  }
  return py::make_tuple(to_string(conflict.status), items, conflict.irreducible,
                        to_text(conflict, problem));
}

int flags_of(const DerivativeReport& report) {
  return (report.weakly_active ? 1 : 0) | (report.dependent ? 2 : 0) | (report.not_unique ? 4 : 0) |
         (report.inaccurate ? 8 : 0);
}

py::dict describe_gradient(const Gradient& gradient) {
  return make_dict({{RESCHUR_NAME("c"), to_array(gradient.c)},
                    {RESCHUR_NAME("row_lower"), to_array(gradient.row_lower)},
                    {RESCHUR_NAME("row_upper"), to_array(gradient.row_upper)},
                    {RESCHUR_NAME("lower"), to_array(gradient.lower)},
                    {RESCHUR_NAME("upper"), to_array(gradient.upper)},
                    {RESCHUR_NAME("x"), to_array(gradient.x)},
                    {RESCHUR_NAME("y"), to_array(gradient.y)},
                    {RESCHUR_NAME("flags"), py::int_(flags_of(gradient.report))},
                    {RESCHUR_NAME("totals"), describe(gradient.report)}});
}

py::dict describe_derivative(const Derivative& derivative) {
  return make_dict({{RESCHUR_NAME("x"), to_array(derivative.x)},
                    {RESCHUR_NAME("y"), to_array(derivative.y)},
                    {RESCHUR_NAME("z"), to_array(derivative.z)},
                    {RESCHUR_NAME("flags"), py::int_(flags_of(derivative.report))},
                    {RESCHUR_NAME("totals"), describe(derivative.report)}});
}

py::dict describe_result(const Result& result, const py::dict& config) {
  return make_dict({{RESCHUR_NAME("status"), py::str(to_string(result.status))},
                    {RESCHUR_NAME("objective"),
                     py::float_(std::isfinite(result.objective) ? result.objective : NAN)},
                    {RESCHUR_NAME("x"), to_array(result.x)},
                    {RESCHUR_NAME("y"), to_array(result.y)},
                    {RESCHUR_NAME("z"), to_array(result.z)},
                    {RESCHUR_NAME("residuals"), describe(result.residuals)},
                    {RESCHUR_NAME("totals"), describe(result.totals)},
                    {RESCHUR_NAME("seconds"), py::float_(result.seconds)},
                    {RESCHUR_NAME("iterations"), describe(result.iterations)},
                    {RESCHUR_NAME("notes"), describe(result.notes)},
                    {RESCHUR_NAME("config"), copy_nested(config)},
                    {RESCHUR_NAME("column_names"), py::none()},
                    {RESCHUR_NAME("row_names"), py::none()},
                    {RESCHUR_NAME("polished"), py::bool_(result.polished)},
                    {RESCHUR_NAME("rung"), py::str(to_string(result.rung))},
                    {RESCHUR_NAME("newton_steps"), py::int_(result.newton_steps)}});
}

}  // namespace reschur
