#include "batches.hpp"

#include <pybind11/stl.h>

#include <array>

#include "bridge.hpp"
#include "problems.hpp"
#include "reschur/core/text.hpp"
#include "reschur/ipm/outer_products.hpp"

namespace reschur {
namespace {

/// In the order of its indices, whatever its strides and its type are.
std::vector<double> copy_stack(const py::array& given) {
  if (Array<double>::check_(given)) return to_vector<double>(given);
  std::vector<double> values;
  reserve_large(values, given.size());
  values.resize(given.size());
  const std::vector<py::ssize_t> shape(given.shape(), given.shape() + given.ndim());
  if (!values.empty())
    py::array_t<double>(shape, values.data(), py::none())[py::ellipsis()] = given;
  return values;
}

template <class Enum>
py::array to_codes(const std::vector<Enum>& values) {
  std::vector<std::uint8_t> codes(values.size());
  std::ranges::transform(values, codes.begin(),
                         [](Enum one) { return static_cast<std::uint8_t>(one); });
  return to_array(codes);
}

/// Each one's name, from the first to that.
template <class Enum>
py::list names_up_to(Enum last) {
  py::list names;
  for (int code = 0; code <= static_cast<int>(last); ++code)
    names.append(to_string(static_cast<Enum>(code)));
  return names;
}

/// Follows no solve, so that a batch has all its threads.
class SignalWatch : public Observer {
 public:
  explicit SignalWatch(Bridge& bridge) : bridge_(bridge) {}
  bool should_stop() override { return bridge_.should_stop(); }

 private:
  Bridge& bridge_;
};

class PythonBatchSolver : Front {
 public:
  explicit PythonBatchSolver(const Settings& settings) : Front(settings) {}
  PythonBatchSolver(const Config& config, py::object rule) : Front(config, std::move(rule)) {}
  ~PythonBatchSolver() { destroy_unlocked(solver_); }
  PythonBatchSolver(const PythonBatchSolver&) = delete;
  PythonBatchSolver& operator=(const PythonBatchSolver&) = delete;

  /// `shared` is a reschur.Problem, and `stacks` has the other parts by their names.
  py::dict solve(const py::object& shared, Index count, const py::dict& stacks,
                 const py::tuple& start, int verbose, const py::object& callback) {
    Batch batch{count, copy_problem(shared)};
    for (const auto& [name, part] : {std::pair{"Q", &Batch::q},
                                     {"c", &Batch::c},
                                     {"constant", &Batch::constant},
                                     {"A", &Batch::a},
                                     {"row_lower", &Batch::row_lower},
                                     {"row_upper", &Batch::row_upper},
                                     {"lower", &Batch::lower},
                                     {"upper", &Batch::upper}}) {
      if (stacks.contains(name)) batch.*part = copy_stack(stacks[name]);
    }
    const auto from = to_parts<Start>(start);
    bridge_.begin(verbose, callback);
    SignalWatch watch(bridge_);
    Observer* const observer =
        verbose > 0 || bridge_.callback ? static_cast<Observer*>(&bridge_) : &watch;
    const BatchResult* result = nullptr;
    {
      const py::gil_scoped_release release;
      result = &solver_.solve(std::move(batch), from, observer);
    }
    bridge_.end();
    py::dict errors;
    for (const auto& [index, text] : result->errors) errors[py::int_(index)] = to_utf8(text);
    using py::literals::operator""_a;
    return py::dict("status"_a = to_codes(result->statuses),
                    "statuses"_a = names_up_to(Status::inaccurate),
                    "rung"_a = to_codes(result->rungs), "rungs"_a = names_up_to(Rung::cold_start),
                    "objective"_a = to_array(result->objectives), "x"_a = to_array(result->x),
                    "y"_a = to_array(result->y), "z"_a = to_array(result->z), "errors"_a = errors);
  }

  py::dict adjoint(const py::tuple& loss, double smoothing) {
    const auto given = to_parts<LossGradient>(loss);
    const BatchGradient gradient =
        differentiate([&] { return solver_.adjoint(given, smoothing, &bridge_); });
    std::vector<int> flags(gradient.reports.size());
    std::ranges::transform(gradient.reports, flags.begin(), flags_of);
    py::dict fields = describe_gradient(gradient.each);
    fields["flags"] = to_array(flags);
    return fields;
  }

 private:
  BatchSolver solver_{settings_.options};
};

/// For a sound pattern by columns. `given` has the arrays of GradientFactors, with a row for each
/// problem. So has the result if `is_stacked`, and else one row with their sum.
py::array gradient_entries(bool is_q, const Array<Index>& starts, const Array<Index>& indices,
                           const std::array<Array<double>, 5>& given, bool is_stacked) {
  const GradientFactors all{to_span(given[0]), to_span(given[1]), to_span(given[2]),
                            to_span(given[3]), to_span(given[4])};
  const CompressedView pattern{to_span(starts), to_span(indices)};
  const py::ssize_t count = given[0].shape(0);
  py::array_t<double> result({is_stacked ? count : 1, indices.size()});
  const std::span<double> entries(result.mutable_data(), result.size());
  const py::gil_scoped_release release;
  std::ranges::fill(entries, 0);
  for (py::ssize_t k = 0; k < count; ++k) {
    const std::span own = entries.subspan(is_stacked ? k * pattern.indices.size() : 0);
    const GradientFactors factors = all.of_problem(k, count);
    is_q ? factors.add_for_q(pattern, Symmetry::whole, own) : factors.add_for_a(pattern, own);
  }
  return result;
}

}  // namespace

void add_batches(py::module_& module) {
  module.def("gradient_entries", &gradient_entries);
  py::class_<PythonBatchSolver>(module, "BatchSolver")
      .def(py::init<const Settings&>())
      .def(py::init<const Config&, py::object>())
      .def("solve", &PythonBatchSolver::solve)
      .def("adjoint", &PythonBatchSolver::adjoint);
}

}  // namespace reschur
