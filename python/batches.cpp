#include "batches.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include "bridge.hpp"
#include "problems.hpp"
#include "reschur/core/text.hpp"
#include "reschur/ipm/outer_products.hpp"

namespace reschur {
namespace {

/// In the order of its indices, whatever its strides and its type are.
std::vector<double> copy_stack(const nb::object& given) {
  if (Array<double>::is(given)) return to_vector<double>(given);
  const auto size = nb::cast<std::size_t>(given.attr("size"));
  std::vector<double> values;
  reserve_large(values, size);
  values.resize(size);
  if (size > 0) {
    const auto shape = nb::cast<std::vector<std::ptrdiff_t>>(given.attr("shape"));
    numpy::make_array(shape, numpy::Type::float64, values.data())[nb::ellipsis()] = given;
  }
  return values;
}

template <class Enum>
nb::object to_codes(const std::vector<Enum>& values) {
  std::vector<std::uint8_t> codes(values.size());
  std::ranges::transform(values, codes.begin(),
                         [](Enum one) { return static_cast<std::uint8_t>(one); });
  return to_array(codes);
}

/// Each one's name, from the first to that.
template <class Enum>
nb::list names_up_to(Enum last) {
  nb::list names;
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
  PythonBatchSolver(const Config& config, nb::object rule) : Front(config, std::move(rule)) {}
  ~PythonBatchSolver() { destroy_unlocked(solver_); }
  PythonBatchSolver(const PythonBatchSolver&) = delete;
  PythonBatchSolver& operator=(const PythonBatchSolver&) = delete;

  /// `shared` is a reschur.Problem, and `stacks` has the other parts by their names.
  nb::dict solve(const nb::object& shared, Index count, const nb::dict& stacks,
                 const nb::tuple& start, int verbose, const nb::object& callback) {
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
      const nb::gil_scoped_release release;
      result = &solver_.solve(std::move(batch), from, observer);
    }
    bridge_.end();
    nb::dict errors;
    for (const auto& [index, text] : result->errors) errors[nb::int_(index)] = to_utf8(text);
    nb::dict fields;
    fields["status"] = to_codes(result->statuses);
    fields["statuses"] = names_up_to(Status::inaccurate);
    fields["rung"] = to_codes(result->rungs);
    fields["rungs"] = names_up_to(Rung::cold_start);
    fields["objective"] = to_array(result->objectives);
    fields["x"] = to_array(result->x);
    fields["y"] = to_array(result->y);
    fields["z"] = to_array(result->z);
    fields["errors"] = errors;
    return fields;
  }

  nb::dict adjoint(const nb::tuple& loss, double smoothing) {
    const auto given = to_parts<LossGradient>(loss);
    const BatchGradient gradient =
        differentiate([&] { return solver_.adjoint(given, smoothing, &bridge_); });
    std::vector<int> flags(gradient.reports.size());
    std::ranges::transform(gradient.reports, flags.begin(), flags_of);
    nb::dict fields = describe_gradient(gradient.each);
    fields["flags"] = to_array(flags);
    return fields;
  }

 private:
  BatchSolver solver_{settings_.options};
};

/// For a sound pattern by columns. `given` has the arrays of GradientFactors, with a row for each
/// problem. So has the result if `is_stacked`, and else one row with their sum.
nb::object gradient_entries(bool is_q, nb::handle given_starts, nb::handle given_indices,
                            const nb::tuple& given, bool is_stacked) {
  const Array<Index> starts(given_starts), indices(given_indices);
  std::vector<Array<double>> parts;
  for (const nb::handle part : given) parts.emplace_back(part);
  const GradientFactors all{parts.at(0).entries(), parts.at(1).entries(), parts.at(2).entries(),
                            parts.at(3).entries(), parts.at(4).entries()};
  const CompressedView pattern{starts.entries(), indices.entries()};
  const std::ptrdiff_t count = parts[0].shape()[0];
  const auto result = Array<double>::make({is_stacked ? count : 1, std::ssize(pattern.indices)});
  const std::span entries = result.entries();
  {
    const nb::gil_scoped_release release;
    std::ranges::fill(entries, 0);
    for (std::ptrdiff_t k = 0; k < count; ++k) {
      const std::span own = entries.subspan(is_stacked ? k * pattern.indices.size() : 0);
      const GradientFactors factors = all.of_problem(k, count);
      is_q ? factors.add_for_q(pattern, Symmetry::whole, own) : factors.add_for_a(pattern, own);
    }
  }
  return result.object();
}

}  // namespace

void add_batches(nb::module_& module) {
  module.def("gradient_entries", &gradient_entries);
  nb::class_<PythonBatchSolver>(module, "BatchSolver")
      .def(nb::init<const Settings&>())
      .def(nb::init<const Config&, nb::object>())
      .def("solve", &PythonBatchSolver::solve, nb::arg(), nb::arg(), nb::arg(), nb::arg(),
           nb::arg(), nb::arg().none())
      .def("adjoint", &PythonBatchSolver::adjoint);
}

}  // namespace reschur
