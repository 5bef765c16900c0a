#include "problems.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/validate.hpp"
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
  bool equals(const CompressedMatrix& matrix) const {
    const auto same = [](const auto& array, const auto& kept) {
      return array.size() == std::ssize(kept) &&
             (kept.empty() || std::memcmp(array.data(), kept.data(), array.nbytes()) == 0);
    };
    return same(starts, matrix.starts) && same(indices, matrix.indices) &&
           same(values, matrix.values);
  }

  Array<Index> starts;
  Array<Index> indices;
  Array<double> values;
};

struct VectorField {
  const char* name;
  std::vector<double> Problem::*plain;
  Vector DistributedProblem::*spread;
};
constexpr VectorField vector_fields[] = {
    {"c", &Problem::c, &DistributedProblem::c},
    {"row_lower", &Problem::row_lower, &DistributedProblem::row_lower},
    {"row_upper", &Problem::row_upper, &DistributedProblem::row_upper},
    {"lower", &Problem::lower, &DistributedProblem::lower},
    {"upper", &Problem::upper, &DistributedProblem::upper}};

void read_scalars_and_names(const py::handle& given, Problem& problem) {
  problem.constant = given.attr(RESCHUR_NAME("constant")).cast<double>();
  problem.sense =
      given.attr(RESCHUR_NAME("maximize")).cast<bool>() ? Sense::maximize : Sense::minimize;
  problem.column_names = given.attr(RESCHUR_NAME("column_names")).cast<std::vector<std::string>>();
  problem.row_names = given.attr(RESCHUR_NAME("row_names")).cast<std::vector<std::string>>();
}

/// With more entries, converting is too small a part of a solve to keep a copy for.
constexpr py::ssize_t most_kept_entries = 100000;

}  // namespace

const DistributedProblem& ProblemReader::read(const py::handle& given) {
  bool is_same = std::exchange(has_matrices_, false);
  const std::array names{RESCHUR_NAME("c"), RESCHUR_NAME("row_lower"), RESCHUR_NAME("row_upper"),
                         RESCHUR_NAME("lower"), RESCHUR_NAME("upper")};
  for (auto key = names.begin(); const auto& [name, plain, spread] : vector_fields) {
    const Array<double> values = as_array<double>(given.attr(*key++));
    (named_.*plain).assign(values.data(), values.data() + values.size());
    is_same = is_same && values.size() == (problem_.*spread).size();
  }
  read_scalars_and_names(given, named_);
  const Columns q(given.attr(RESCHUR_NAME("Q")));
  const Columns a(given.attr(RESCHUR_NAME("A")));
  if (is_same && q.equals(named_.q) && a.equals(named_.a)) {
    if (!named_.column_names.empty() || !named_.row_names.empty()) validate_shape(named_);
    for (const auto& [name, plain, spread] : vector_fields)
      std::ranges::copy(named_.*plain, (problem_.*spread).local().begin());
    problem_.constant = named_.constant;
    problem_.sense = named_.sense;
    has_matrices_ = true;
    return problem_;
  }

  const bool keeps = q.values.size() + a.values.size() <= most_kept_entries;
  // A large dense Q goes straight from the arrays, without a sparse copy in between.
  const auto dense = keeps ? std::nullopt : dense_hessian(q.view(), false);
  named_.q = dense ? CompressedMatrix() : q.copy();
  named_.a = a.copy();
  problem_ = DistributedProblem();
  problem_ = distribute(named_, {});
  if (dense) problem_.q = *dense;
  if (!keeps) named_.q = named_.a = {};
  has_matrices_ = keeps;
  return problem_;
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
  const auto all = [&](const py::handle& name, auto is_sound) {
    const Array<double> values = as_array<double>(given.attr(name));
    return std::ranges::all_of(to_span(values), is_sound);
  };
  const auto is_lower = [](double bound) { return bound < infinite_bound; };
  const auto is_upper = [](double bound) { return bound > -infinite_bound; };
  return all(RESCHUR_NAME("c"), [](double cost) { return std::isfinite(cost); }) &&
         all(RESCHUR_NAME("row_lower"), is_lower) && all(RESCHUR_NAME("row_upper"), is_upper) &&
         all(RESCHUR_NAME("lower"), is_lower) && all(RESCHUR_NAME("upper"), is_upper);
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
  for (const auto& [name, matrix] : {std::pair{"Q", &problem.q}, std::pair{"A", &problem.a}}) {
    fields[name] = py::make_tuple(to_array(matrix->values), to_array(matrix->indices),
                                  to_array(matrix->starts));
  }
  for (const auto& field : vector_fields) fields[field.name] = to_array(problem.*field.plain);
  fields["constant"] = problem.constant;
  fields["maximize"] = problem.sense == Sense::maximize;
  fields["column_names"] = problem.column_names;
  fields["row_names"] = problem.row_names;
  return py::make_tuple(fields, warnings);
}

}  // namespace reschur
