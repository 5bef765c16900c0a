#include "problems.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <utility>

#include "reschur/core/parallel.hpp"
#include "reschur/io/model_file.hpp"

namespace reschur {
namespace {

/// The arrays of a SciPy matrix that is stored by columns.
struct Columns {
  explicit Columns(const py::handle& csc)
      : starts(as_array<Index>(csc.attr(RESCHUR_NAME("indptr")))),
        indices(as_array<Index>(csc.attr(RESCHUR_NAME("indices")))),
        values(as_array<double>(csc.attr(RESCHUR_NAME("data")))) {}

  CompressedView view() const { return {to_span(starts), to_span(indices), to_span(values)}; }
  CompressedMatrix copy() const {
    return {to_vector<Index>(starts), to_vector<Index>(indices), to_vector<double>(values)};
  }

  Array<Index> starts;
  Array<Index> indices;
  Array<double> values;
};

py::tuple to_tuple(const CompressedMatrix& matrix) {
  return py::make_tuple(to_array(matrix.values), to_array(matrix.indices), to_array(matrix.starts));
}

bool is_cost(double cost) { return std::isfinite(cost); }
bool is_lower(double bound) { return bound < infinite_bound; }
bool is_upper(double bound) { return bound > -infinite_bound; }

struct VectorField {
  const char* name;
  std::vector<double> Problem::*plain;
  Vector DistributedProblem::*spread;
  bool (*is_sound)(std::span<const double>);
};
template <bool (*IsSound)(double)>
bool are_all(std::span<const double> values) {
  return sum_over(static_cast<Index>(values.size()),
                  [=](Index k) { return IsSound(values[k]) ? 0.0 : 1.0; }) == 0;
}
constexpr std::array<VectorField, 5> vector_fields{
    {{"c", &Problem::c, &DistributedProblem::c, are_all<is_cost>},
     {"row_lower", &Problem::row_lower, &DistributedProblem::row_lower, are_all<is_lower>},
     {"row_upper", &Problem::row_upper, &DistributedProblem::row_upper, are_all<is_upper>},
     {"lower", &Problem::lower, &DistributedProblem::lower, are_all<is_lower>},
     {"upper", &Problem::upper, &DistributedProblem::upper, are_all<is_upper>}}};

py::handle key_of(const VectorField& field) {
  const std::array keys{RESCHUR_NAME("c"), RESCHUR_NAME("row_lower"), RESCHUR_NAME("row_upper"),
                        RESCHUR_NAME("lower"), RESCHUR_NAME("upper")};
  return keys[&field - vector_fields.data()];
}

void read_scalars_and_names(const py::handle& given, Problem& problem) {
  problem.constant = given.attr(RESCHUR_NAME("constant")).cast<double>();
  problem.sense =
      given.attr(RESCHUR_NAME("maximize")).cast<bool>() ? Sense::maximize : Sense::minimize;
  problem.column_names = given.attr(RESCHUR_NAME("column_names")).cast<std::vector<std::string>>();
  problem.row_names = given.attr(RESCHUR_NAME("row_names")).cast<std::vector<std::string>>();
}

}  // namespace

const DistributedProblem& ProblemReader::read(const py::handle& given, Hints hints) {
  for (const VectorField& field : vector_fields) {
    const Array<double> values = as_array<double>(given.attr(key_of(field)));
    (named_.*field.plain).assign(values.data(), values.data() + values.size());
  }
  read_scalars_and_names(given, named_);
  std::optional<Columns> q, a;
  if (!hints.has_same_q) q.emplace(given.attr(RESCHUR_NAME("Q")));
  if (!hints.has_same_a) a.emplace(given.attr(RESCHUR_NAME("A")));
  return converter_.convert(named_, q ? q->view() : Converter::Given(),
                            a ? a->view() : Converter::Given(), !hints.is_private);
}

py::tuple ProblemReader::stand_ins(const py::handle& given, Hints hints) {
  std::optional<SparseMatrix> q, a;
  if (!hints.has_same_q) q = converter_.exact_q(Columns(given.attr(RESCHUR_NAME("Q"))).view());
  if (!hints.has_same_a) a = converter_.exact_a(Columns(given.attr(RESCHUR_NAME("A"))).view());
  return py::make_tuple(q, a);
}

py::tuple to_columns(const SparseMatrix& lines) {
  return lines.dense() != nullptr ? to_tuple(lines.dense()->to_rows())
                                  : to_tuple(lines.local_rows());
}

bool ProblemReader::write_vectors(const py::handle& given, const py::dict& changes) {
  std::array<std::span<const double>, vector_fields.size()> found;
  std::size_t count = 0;
  for (std::size_t k = 0; k < found.size(); ++k) {
    const VectorField& field = vector_fields[k];
    const py::handle value = PyDict_GetItem(changes.ptr(), key_of(field).ptr());
    if (!value) continue;
    // A subclass, such as a masked array, may mean more than its entries.
    if (!Array<double>::check_(value) ||
        Py_TYPE(value.ptr()) != py::detail::npy_api::get().PyArray_Type_)
      return false;
    const auto array = py::reinterpret_borrow<Array<double>>(value);
    found[k] = to_span(array);
    if (array.ndim() != 1 || found[k].size() != (named_.*field.plain).size() ||
        !field.is_sound(found[k]))
      return false;
    ++count;
  }
  if (count != changes.size()) return false;
  for (std::size_t k = 0; k < found.size(); ++k) {
    if (found[k].empty()) continue;
    std::ranges::copy(found[k], (converter_.latest().*vector_fields[k].spread).local().begin());
    std::ranges::copy(found[k],
                      as_array<double>(given.attr(key_of(vector_fields[k]))).mutable_data());
  }
  return true;
}

bool is_plain(const py::handle& given) {
  const auto length = [&](const py::handle& owner, const py::handle& name) -> py::ssize_t {
    const py::object value = owner.attr(name);
    if (!Array<double>::check_(value)) return -1;
    const auto array = py::reinterpret_borrow<py::array>(value);
    return array.ndim() == 1 ? array.size() : -1;
  };
  const py::ssize_t n = length(given, RESCHUR_NAME("c"));
  const py::ssize_t m = length(given, RESCHUR_NAME("row_lower"));
  const auto is_matrix = [&](const py::handle& name, py::ssize_t rows) {
    const py::object matrix = given.attr(name);
    if (!py::getattr(matrix, RESCHUR_NAME("format"), py::none()).equal(RESCHUR_NAME("csc")))
      return false;
    const py::object starts = matrix.attr(RESCHUR_NAME("indptr"));
    if (!Array<Index>::check_(starts) ||
        !py::object(matrix.attr(RESCHUR_NAME("shape"))).equal(py::make_tuple(rows, n))) {
      return false;
    }
    const auto places = to_span(py::reinterpret_borrow<Array<Index>>(starts));
    return !places.empty() && length(matrix, RESCHUR_NAME("data")) == places.back();
  };
  const auto is_names = [&](const py::handle& name) {
    const py::object names = given.attr(name);
    return PyList_Check(names.ptr()) &&
           std::all_of(PySequence_Fast_ITEMS(names.ptr()),
                       PySequence_Fast_ITEMS(names.ptr()) + PyList_GET_SIZE(names.ptr()),
                       [](PyObject* item) { return PyUnicode_Check(item); });
  };
  return n >= 0 && m >= 0 && length(given, RESCHUR_NAME("row_upper")) == m &&
         length(given, RESCHUR_NAME("lower")) == n && length(given, RESCHUR_NAME("upper")) == n &&
         is_matrix(RESCHUR_NAME("Q"), n) && is_matrix(RESCHUR_NAME("A"), m) &&
         PyFloat_Check(given.attr(RESCHUR_NAME("constant")).ptr()) &&
         PyBool_Check(given.attr(RESCHUR_NAME("maximize")).ptr()) &&
         is_names(RESCHUR_NAME("column_names")) && is_names(RESCHUR_NAME("row_names"));
}

bool has_sound_vectors(const py::handle& given) {
  return std::ranges::all_of(vector_fields, [&](const VectorField& field) {
    return field.is_sound(to_span(as_array<double>(given.attr(key_of(field)))));
  });
}

Problem copy_problem(const py::handle& given) {
  Problem problem{.q = Columns(given.attr("Q")).copy(), .a = Columns(given.attr("A")).copy()};
  for (const auto& field : vector_fields)
    problem.*field.plain = to_vector<double>(given.attr(field.name));
  read_scalars_and_names(given, problem);
  return problem;
}

std::vector<std::string> write_problem(const py::handle& given, const std::string& path) {
  const Problem problem = copy_problem(given);
  std::vector<std::string> warnings;
  const py::gil_scoped_release release;
  write_model(problem, path, [&](auto& text) { warnings.push_back(text); });
  return warnings;
}

py::tuple read_problem(const std::string& path, bool relax_integrality) {
  std::vector<std::string> warnings;
  Problem problem;
  {
    const py::gil_scoped_release release;
    problem = read_model(path, {relax_integrality, [&](auto& text) { warnings.push_back(text); }});
  }
  py::dict fields;
  fields["Q"] = to_tuple(problem.q);
  fields["A"] = to_tuple(problem.a);
  for (const auto& field : vector_fields) fields[field.name] = to_array(problem.*field.plain);
  fields["constant"] = problem.constant;
  fields["maximize"] = problem.sense == Sense::maximize;
  fields["column_names"] = problem.column_names;
  fields["row_names"] = problem.row_names;
  return py::make_tuple(fields, warnings);
}

}  // namespace reschur
