// The extension module behind the Python package, which checks and converts its arguments first.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <utility>

#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/large_array.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/text.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/io/log_text.hpp"
#include "reschur/io/model_file.hpp"
#include "reschur/io/result_file.hpp"
#include "reschur/ipm/kkt_observer.hpp"
#include "reschur/plugins/loader.hpp"
#include "reschur/preconditioners/update_rule.hpp"

namespace reschur {
namespace {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::span<const T> to_span(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::vector<T> to_vector(const py::handle& object) {
  const auto array = object.cast<Array<T>>();
  std::vector<T> values;
  reserve_large(values, array.size());
  values.assign(array.data(), array.data() + array.size());
  return values;
}

template <class Values>
py::array to_array(const Values& values) {
  return py::array(std::ssize(values), values.data());
}

CompressedMatrix to_matrix(const py::handle& csc) {
  return {to_vector<Index>(csc.attr("indptr")), to_vector<Index>(csc.attr("indices")),
          to_vector<double>(csc.attr("data"))};
}

/// Straight from the arrays, without a sparse copy in between.
std::optional<SparseMatrix> to_dense_hessian(const py::handle& csc) {
  const auto starts = csc.attr("indptr").cast<Array<Index>>();
  const auto indices = csc.attr("indices").cast<Array<Index>>();
  const auto values = csc.attr("data").cast<Array<double>>();
  return dense_hessian({to_span(starts), to_span(indices), to_span(values)}, false);
}

constexpr std::pair<const char*, std::vector<double> Problem::*> vector_fields[] = {
    {"c", &Problem::c},
    {"row_lower", &Problem::row_lower},
    {"row_upper", &Problem::row_upper},
    {"lower", &Problem::lower},
    {"upper", &Problem::upper}};

Problem to_problem(const py::object& from, bool with_q, bool with_a) {
  Problem problem;
  if (with_q) problem.q = to_matrix(from.attr("Q"));
  if (with_a) problem.a = to_matrix(from.attr("A"));
  for (const auto& [name, field] : vector_fields)
    problem.*field = to_vector<double>(from.attr(name));
  problem.constant = from.attr("constant").cast<double>();
  problem.sense = from.attr("maximize").cast<bool>() ? Sense::maximize : Sense::minimize;
  problem.column_names = from.attr("column_names").cast<std::vector<std::string>>();
  problem.row_names = from.attr("row_names").cast<std::vector<std::string>>();
  return problem;
}

py::tuple read(const std::string& path, bool relax_integrality) {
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
  for (const auto& [name, field] : vector_fields) fields[name] = to_array(problem.*field);
  fields["constant"] = problem.constant;
  fields["maximize"] = problem.sense == Sense::maximize;
  fields["column_names"] = problem.column_names;
  fields["row_names"] = problem.row_names;
  return py::make_tuple(fields, warnings);
}

/// Runs Python code from a solve. Its first exception stops the solve, and is raised afterwards.
class Bridge : public KktObserver {
 public:
  template <class Work>
  void call(Work work) {
    const py::gil_scoped_acquire acquire;
    try {
      if (!pending) work();
    } catch (py::error_already_set& error) {
      pending = std::move(error);
    }
  }

  void on_iteration(const IterationRecord& record) override {
    if (verbose > 0) call([&] { py::print(log_lines(record), py::arg("flush") = true); });
  }
  void on_note(const Note& note) override {
    if (verbose > 0) call([&] { py::print(note.text); });
  }
  bool wants_kkt_attempts() const override { return verbose > 1; }
  void on_kkt_attempt(const KktAttempt& attempt) override {
    call([&] { py::print(log_line(attempt), py::arg("flush") = true); });
  }

  /// Taking the interpreter's lock can mean a wait, so signals are looked at only now and then.
  bool should_stop() override {
    if (since_check_.seconds() > 0.05) {
      call([] {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      });
      since_check_ = {};
    }
    return pending.has_value();
  }

  int verbose = 0;
  std::optional<py::error_already_set> pending;

 private:
  Stopwatch since_check_;
};

class PythonRule : public UpdateRule {
 public:
  PythonRule(const py::object& function, Bridge& bridge, int probes)
      : function_(function), bridge_(bridge), probes_(probes) {}

  std::vector<ColumnUpdate> select(const UpdateRequest& request) override {
    std::vector<ColumnUpdate> updates;
    bridge_.call([&] {
      const py::tuple chosen = function_(to_array(request.weights), to_array(request.seed_weights),
                                         to_array(request.leverage), request.max_rank);
      const std::vector<double> weights = to_vector<double>(chosen[1]);
      for (const Index column : to_vector<Index>(chosen[0])) {
        updates.push_back({column, weights.at(updates.size())});
      }
    });
    if (bridge_.pending) throw Stopped();
    return updates;
  }

  int leverage_probes() const override { return probes_; }

 private:
  const py::object& function_;
  Bridge& bridge_;
  int probes_;
};

class PythonSolver {
 public:
  PythonSolver(const Config& config, py::object rule)
      : config_(config),
        rule_(std::move(rule)),
        solver_(config, registry_with_rule(config)),
        threads_(
            static_cast<int>(parse_number(solver_.config().find("threads")->value).value_or(1))) {
    if (threads_ == 0) threads_ = available_threads();
  }

  /// Throws what a solve would throw about the data, and changes nothing that a solve uses.
  void check(const py::object& given, bool matrices, bool convexity) {
    Problem problem = to_problem(given, matrices || convexity, matrices || convexity);
    validate_values(distribute(problem, {}));
    if (!convexity) return;
    // With no rows and every variable fixed, a solve is little but its check of Q.
    problem.a = {};
    problem.row_lower = problem.row_upper = {};
    problem.row_names = {};
    problem.lower = problem.upper = std::vector<double>(problem.columns());
    Config config = config_;
    config.set("ipm.presolve", "true").set("ipm.max_iterations", "0");
    Solver checker(config, registry_with_rule(config));
    const py::gil_scoped_release release;
    checker.solve(problem);
  }

  py::tuple solve(const py::object& given, const py::object& start, int verbose) {
    const Stopwatch stopwatch;
    const LoopThreads loops(threads_);
    const std::optional<SparseMatrix> dense = to_dense_hessian(given.attr("Q"));
    Problem named = to_problem(given, !dense, true);
    DistributedProblem problem = distribute(named, {});
    if (dense) problem.q = *dense;
    named.q = named.a = {};
    const bool is_point = py::isinstance<py::tuple>(start);
    const bool from_last = !is_point && start.cast<bool>();
    Start point;
    if (is_point) {
      const auto parts = start.cast<py::tuple>();
      point = {to_vector<double>(parts[0]), to_vector<double>(parts[1]),
               to_vector<double>(parts[2])};
    }
    bridge_.verbose = verbose;
    bridge_.pending.reset();
    Result result;
    {
      const py::gil_scoped_release release;
      result = is_point    ? solver_.solve(problem, point, &bridge_)
               : from_last ? solver_.resolve(problem, &bridge_)
                           : solver_.solve(problem, &bridge_);
    }
    result.seconds = stopwatch.seconds();
    if (bridge_.pending) {
      bridge_.pending->restore();
      bridge_.pending.reset();
      throw py::error_already_set();
    }
    if (verbose > 0) py::print(log_summary(result));
    const py::array x = to_array(std::exchange(result.x, {}));
    const py::array y = to_array(std::exchange(result.y, {}));
    const py::array z = to_array(std::exchange(result.z, {}));
    return py::make_tuple(to_json(result, {}), x, y, z);
  }

 private:
  Registry registry_with_rule(const Config& config) {
    Registry registry = make_registry(config);
    if (rule_.is_none()) return registry;
    registry.add(
        {std::string(UpdateRule::kind),
         "python",
         "The function given as update_rule",
         {Option::integer("probes", 0, {0, 1000}, "Random solves that estimate the leverage")},
         [this](const Options& options) {
           return std::make_unique<PythonRule>(rule_, bridge_, options.integer("probes"));
         }});
    return registry;
  }

  Config config_;
  py::object rule_;
  Bridge bridge_;
  Solver solver_;
  int threads_;
};

}  // namespace
}  // namespace reschur

PYBIND11_MODULE(_core, module) {
  namespace py = pybind11;
  using reschur::Config;
  py::register_exception<reschur::Error>(module, "Error", PyExc_ValueError);
  module.def("read", &reschur::read);
  py::class_<Config>(module, "Config")
      .def(py::init(&Config::preset))
      .def("load",
           [](Config& config, const std::string& path) { config.merge(Config::from_file(path)); })
      .def("has",
           [](const Config& config, const std::string& key) { return config.find(key) != nullptr; })
      .def("set", [](Config& config, const std::string& key,
                     const std::string& value) { config.set(key, value); })
      .def("add_plugin", [](Config& config, const std::string& path) { config.add_plugin(path); });
  py::class_<reschur::PythonSolver>(module, "Solver")
      .def(py::init<const Config&, py::object>())
      .def("check", &reschur::PythonSolver::check)
      .def("solve", &reschur::PythonSolver::solve);
}
