#include "results.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>

#include <cmath>
#include <initializer_list>
#include <utility>

#include "reschur/core/text.hpp"
#include "reschur/io/conflict_text.hpp"
#include "reschur/io/result_file.hpp"

namespace reschur {
namespace {

nb::dict make_dict(std::initializer_list<std::pair<nb::handle, nb::object>> items) {
  nb::dict result;
  for (const auto& [key, value] : items) {
    if (PyDict_SetItem(result.ptr(), key.ptr(), value.ptr()) != 0) throw nb::python_error();
  }
  return result;
}

nb::str to_str(std::string_view text) { return nb::str(text.data(), text.size()); }

/// As in JSON, which has no other numbers.
nb::object finite_or_none(double value) {
  return std::isfinite(value) ? nb::object(nb::float_(value)) : nb::none();
}

nb::dict describe(const Residuals& residuals) {
  return make_dict({{RESCHUR_NAME("primal"), finite_or_none(residuals.primal)},
                    {RESCHUR_NAME("dual"), finite_or_none(residuals.dual)},
                    {RESCHUR_NAME("gap"), finite_or_none(residuals.gap)}});
}

nb::dict describe(const IterationRecord& record) {
  return make_dict(
      {{RESCHUR_NAME("iteration"), nb::int_(record.number)},
       {RESCHUR_NAME("phase"), to_str(record.phase)},
       {RESCHUR_NAME("objective"), finite_or_none(record.objective)},
       {RESCHUR_NAME("residuals"), describe(record.residuals)},
       {RESCHUR_NAME("mu"), finite_or_none(record.mu)},
       {RESCHUR_NAME("krylov_iterations"), nb::int_(record.krylov_iterations)},
       {RESCHUR_NAME("strategy"), to_str(record.strategy)},
       {RESCHUR_NAME("action"), to_str(record.action)},
       {RESCHUR_NAME("rank"), nb::int_(record.rank)},
       {RESCHUR_NAME("factorizations"), nb::int_(record.factorizations)},
       {RESCHUR_NAME("factor_bytes"), finite_or_none(record.factor_bytes)},
       {RESCHUR_NAME("seconds"),
        make_dict({{RESCHUR_NAME("preconditioner"), nb::float_(record.preconditioner_seconds)},
                   {RESCHUR_NAME("krylov"), nb::float_(record.krylov_seconds)},
                   {RESCHUR_NAME("elapsed"), nb::float_(record.seconds)}})}});
}

nb::dict describe(const Note& note) {
  return make_dict({{RESCHUR_NAME("iteration"), nb::int_(note.iteration)},
                    {RESCHUR_NAME("text"), to_str(to_utf8(note.text))}});
}

nb::dict describe(const Result::Totals& totals) {
  return make_dict({{RESCHUR_NAME("ip_iterations"), nb::int_(totals.ip_iterations)},
                    {RESCHUR_NAME("krylov_iterations"), nb::int_(totals.krylov_iterations)},
                    {RESCHUR_NAME("factorizations"), nb::int_(totals.factorizations)},
                    {RESCHUR_NAME("updates"), nb::int_(totals.updates)}});
}

nb::dict describe(const DerivativeReport& report) {
  return make_dict({{RESCHUR_NAME("krylov_iterations"), nb::int_(report.krylov_iterations)},
                    {RESCHUR_NAME("factorizations"), nb::int_(report.factorizations)}});
}

template <class T>
nb::list describe(const std::vector<T>& items) {
  nb::list result;
  for (const T& item : items) result.append(describe(item));
  return result;
}

/// Of nested dictionaries, whose lists hold only text.
nb::object copy_nested(nb::handle given) {
  auto copy = nb::steal<nb::object>(PyDict_Copy(given.ptr()));
  if (!copy) throw nb::python_error();
  for (const auto [key, value] : nb::borrow<nb::dict>(given)) {
    if (nb::isinstance<nb::dict>(value)) copy[key] = copy_nested(value);
    if (nb::isinstance<nb::list>(value)) copy[key] = value.attr("copy")();
  }
  return copy;
}

}  // namespace

nb::dict describe_config(const Config& config) {
  const nb::object file =
      nb::module_::import_("json").attr("loads")(to_json({.config = config}, Problem()));
  return nb::cast<nb::dict>(file["config"]);
}

nb::dict describe_iteration(const IterationRecord& record) { return describe(record); }

nb::tuple describe_conflict(const Conflict& conflict, const Problem& problem) {
  nb::list items;
  for (const Conflict::Item& item : conflict.items) {
    items.append(nb::make_tuple(item.kind == Conflict::Kind::row ? "row" : "column", item.index,
                                item.side == Conflict::Side::lower ? "lower" : "upper", item.name));
  }
  return nb::make_tuple(to_string(conflict.status), items, conflict.irreducible,
                        to_text(conflict, problem));
}

int flags_of(const DerivativeReport& report) {
  return (report.weakly_active ? 1 : 0) | (report.dependent ? 2 : 0) | (report.not_unique ? 4 : 0) |
         (report.inaccurate ? 8 : 0);
}

nb::dict describe_gradient(const Gradient& gradient) {
  return make_dict({{RESCHUR_NAME("c"), to_array(gradient.c)},
                    {RESCHUR_NAME("row_lower"), to_array(gradient.row_lower)},
                    {RESCHUR_NAME("row_upper"), to_array(gradient.row_upper)},
                    {RESCHUR_NAME("lower"), to_array(gradient.lower)},
                    {RESCHUR_NAME("upper"), to_array(gradient.upper)},
                    {RESCHUR_NAME("x"), to_array(gradient.x)},
                    {RESCHUR_NAME("y"), to_array(gradient.y)},
                    {RESCHUR_NAME("flags"), nb::int_(flags_of(gradient.report))},
                    {RESCHUR_NAME("totals"), describe(gradient.report)}});
}

nb::dict describe_derivative(const Derivative& derivative) {
  return make_dict({{RESCHUR_NAME("x"), to_array(derivative.x)},
                    {RESCHUR_NAME("y"), to_array(derivative.y)},
                    {RESCHUR_NAME("z"), to_array(derivative.z)},
                    {RESCHUR_NAME("flags"), nb::int_(flags_of(derivative.report))},
                    {RESCHUR_NAME("totals"), describe(derivative.report)}});
}

nb::dict describe_result(const Result& result, const nb::dict& config) {
  return make_dict({{RESCHUR_NAME("status"), to_str(to_string(result.status))},
                    {RESCHUR_NAME("objective"),
                     nb::float_(std::isfinite(result.objective) ? result.objective : NAN)},
                    {RESCHUR_NAME("x"), to_array(result.x)},
                    {RESCHUR_NAME("y"), to_array(result.y)},
                    {RESCHUR_NAME("z"), to_array(result.z)},
                    {RESCHUR_NAME("residuals"), describe(result.residuals)},
                    {RESCHUR_NAME("totals"), describe(result.totals)},
                    {RESCHUR_NAME("seconds"), nb::float_(result.seconds)},
                    {RESCHUR_NAME("iterations"), describe(result.iterations)},
                    {RESCHUR_NAME("notes"), describe(result.notes)},
                    {RESCHUR_NAME("config"), copy_nested(config)},
                    {RESCHUR_NAME("column_names"), nb::none()},
                    {RESCHUR_NAME("row_names"), nb::none()},
                    {RESCHUR_NAME("polished"), nb::bool_(result.polished)},
                    {RESCHUR_NAME("rung"), to_str(to_string(result.rung))},
                    {RESCHUR_NAME("newton_steps"), nb::int_(result.newton_steps)}});
}

}  // namespace reschur
