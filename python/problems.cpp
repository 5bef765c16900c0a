#include "problems.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <array>
#include <utility>

#include "reschur/core/parallel.hpp"
#include "reschur/io/model_file.hpp"

namespace reschur {
namespace {

/// The arrays of a SciPy matrix that is stored by columns.
struct Columns {
  explicit Columns(nb::handle csc)
      : starts(csc.attr(RESCHUR_NAME("indptr"))),
        indices(csc.attr(RESCHUR_NAME("indices"))),
        values(csc.attr(RESCHUR_NAME("data"))) {}

  CompressedView view() const { return {starts.entries(), indices.entries(), values.entries()}; }
  CompressedMatrix copy() const {
    return {to_vector<Index>(starts.object()), to_vector<Index>(indices.object()),
            to_vector<double>(values.object())};
  }

  Array<Index> starts;
  Array<Index> indices;
  Array<double> values;
};

nb::tuple to_tuple(const CompressedMatrix& matrix) {
  return nb::make_tuple(to_array(matrix.values), to_array(matrix.indices), to_array(matrix.starts));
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

nb::handle key_of(const VectorField& field) {
  const std::array keys{RESCHUR_NAME("c"), RESCHUR_NAME("row_lower"), RESCHUR_NAME("row_upper"),
                        RESCHUR_NAME("lower"), RESCHUR_NAME("upper")};
  return keys[&field - vector_fields.data()];
}

void read_scalars_and_names(nb::handle given, Problem& problem) {
  problem.constant = nb::cast<double>(given.attr(RESCHUR_NAME("constant")));
  problem.sense =
      nb::bool_(given.attr(RESCHUR_NAME("maximize"))) ? Sense::maximize : Sense::minimize;
  using Names = std::vector<std::string>;
  problem.column_names = nb::cast<Names>(given.attr(RESCHUR_NAME("column_names")));
  problem.row_names = nb::cast<Names>(given.attr(RESCHUR_NAME("row_names")));
}

}  // namespace

const DistributedProblem& ProblemReader::read(nb::handle given, Hints hints) {
  for (const VectorField& field : vector_fields) {
    const Array<double> array(given.attr(key_of(field)));
    const std::span values = array.entries();
    (named_.*field.plain).assign(values.begin(), values.end());
  }
  read_scalars_and_names(given, named_);
  std::optional<Columns> q, a;
  if (!hints.has_same_q) q.emplace(given.attr(RESCHUR_NAME("Q")));
  if (!hints.has_same_a) a.emplace(given.attr(RESCHUR_NAME("A")));
  return converter_.convert(named_, q ? q->view() : Converter::Given(),
                            a ? a->view() : Converter::Given(), !hints.is_private);
}

nb::tuple ProblemReader::stand_ins(nb::handle given, Hints hints) {
  std::optional<SparseMatrix> q, a;
  if (!hints.has_same_q) q = converter_.exact_q(Columns(given.attr(RESCHUR_NAME("Q"))).view());
  if (!hints.has_same_a) a = converter_.exact_a(Columns(given.attr(RESCHUR_NAME("A"))).view());
  return nb::make_tuple(q, a);
}

nb::tuple to_columns(const SparseMatrix& lines) {
  return lines.dense() != nullptr ? to_tuple(lines.dense()->to_rows())
                                  : to_tuple(lines.local_rows());
}

bool ProblemReader::write_vectors(nb::handle given, const nb::dict& changes) {
  std::array<std::span<const double>, vector_fields.size()> found;
  std::size_t count = 0;
  for (std::size_t k = 0; k < found.size(); ++k) {
    const VectorField& field = vector_fields[k];
    const nb::handle value = PyDict_GetItem(changes.ptr(), key_of(field).ptr());
    if (!value) continue;
    // A subclass, such as a masked array, may mean more than its entries.
    if (!Array<double>::is(value) || !numpy::is_base_array(value)) return false;
    const Array<double> array(value);
    found[k] = array.entries();
    if (array.shape().size() != 1 || found[k].size() != (named_.*field.plain).size() ||
        !field.is_sound(found[k]))
      return false;
    ++count;
  }
  if (count != changes.size()) return false;
  for (std::size_t k = 0; k < found.size(); ++k) {
    if (found[k].empty()) continue;
    std::ranges::copy(found[k], (converter_.latest().*vector_fields[k].spread).local().begin());
    std::ranges::copy(found[k],
                      Array<double>(given.attr(key_of(vector_fields[k]))).entries().begin());
  }
  return true;
}

bool is_plain(nb::handle given) {
  const auto length = [&](nb::handle owner, nb::handle name) -> std::ptrdiff_t {
    const nb::object value = owner.attr(name);
    return Array<double>::is(value) && numpy::shape_of(value).size() == 1
               ? numpy::shape_of(value)[0]
               : -1;
  };
  const std::ptrdiff_t n = length(given, RESCHUR_NAME("c"));
  const std::ptrdiff_t m = length(given, RESCHUR_NAME("row_lower"));
  const auto is_matrix = [&](nb::handle name, std::ptrdiff_t rows) {
    const nb::object matrix = given.attr(name);
    if (!nb::getattr(matrix, RESCHUR_NAME("format"), nb::none()).equal(RESCHUR_NAME("csc")))
      return false;
    const nb::object starts = matrix.attr(RESCHUR_NAME("indptr"));
    if (!Array<Index>::is(starts) ||
        !nb::object(matrix.attr(RESCHUR_NAME("shape"))).equal(nb::make_tuple(rows, n))) {
      return false;
    }
    const auto places = Array<Index>(starts).entries();
    return !places.empty() && length(matrix, RESCHUR_NAME("data")) == places.back();
  };
  const auto is_names = [&](nb::handle name) {
    const nb::object names = given.attr(name);
    if (!nb::isinstance<nb::list>(names)) return false;
    for (const nb::handle item : nb::borrow<nb::list>(names)) {
      if (!nb::isinstance<nb::str>(item)) return false;
    }
    return true;
  };
  return n >= 0 && m >= 0 && length(given, RESCHUR_NAME("row_upper")) == m &&
         length(given, RESCHUR_NAME("lower")) == n && length(given, RESCHUR_NAME("upper")) == n &&
         is_matrix(RESCHUR_NAME("Q"), n) && is_matrix(RESCHUR_NAME("A"), m) &&
         PyFloat_Check(given.attr(RESCHUR_NAME("constant")).ptr()) &&
         PyBool_Check(given.attr(RESCHUR_NAME("maximize")).ptr()) &&
         is_names(RESCHUR_NAME("column_names")) && is_names(RESCHUR_NAME("row_names"));
}

bool has_sound_vectors(nb::handle given) {
  return std::ranges::all_of(vector_fields, [&](const VectorField& field) {
    return field.is_sound(Array<double>(given.attr(key_of(field))).entries());
  });
}

Problem copy_problem(nb::handle given) {
  Problem problem{.q = Columns(given.attr("Q")).copy(), .a = Columns(given.attr("A")).copy()};
  for (const auto& field : vector_fields)
    problem.*field.plain = to_vector<double>(given.attr(field.name));
  read_scalars_and_names(given, problem);
  return problem;
}

std::vector<std::string> write_problem(nb::handle given, const std::string& path) {
  const Problem problem = copy_problem(given);
  std::vector<std::string> warnings;
  const nb::gil_scoped_release release;
  write_model(problem, path, [&](auto& text) { warnings.push_back(text); });
  return warnings;
}

nb::tuple read_problem(const std::string& path, bool relax_integrality) {
  std::vector<std::string> warnings;
  Problem problem;
  {
    const nb::gil_scoped_release release;
    problem = read_model(path, {relax_integrality, [&](auto& text) { warnings.push_back(text); }});
  }
  nb::dict fields;
  fields["Q"] = to_tuple(problem.q);
  fields["A"] = to_tuple(problem.a);
  for (const auto& field : vector_fields) fields[field.name] = to_array(problem.*field.plain);
  fields["constant"] = problem.constant;
  fields["maximize"] = problem.sense == Sense::maximize;
  fields["column_names"] = problem.column_names;
  fields["row_names"] = problem.row_names;
  return nb::make_tuple(fields, warnings);
}

}  // namespace reschur
