// The extension module behind the Python package, which checks and converts its arguments first.

#include <pybind11/stl.h>

#include <optional>
#include <utility>

#include "bridge.hpp"
#include "problems.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

class PythonSolver {
 public:
  explicit PythonSolver(const Settings& settings) : settings_(settings) {}
  PythonSolver(const Config& config, py::object rule)
      : rule_(std::move(rule)), settings_(config, registry_with_rule(config)) {}

  /// A back end may have to wait for another thread's solve, which may in turn need the
  /// interpreter.
  ~PythonSolver() {
    PyThreadState* const state = PyEval_SaveThread();
    { const Solver last = std::move(solver_); }
    PyEval_RestoreThread(state);
  }
  PythonSolver(const PythonSolver&) = delete;
  PythonSolver& operator=(const PythonSolver&) = delete;

  /// Throws what a solve would throw about the data, but for Q's convexity unless that is asked
  /// for. It leaves the problem read, and changes nothing else that a solve uses.
  py::tuple check(const py::object& given, bool has_same_q, bool has_same_a, bool convexity) {
    const Busy busy(is_busy_);
    const LoopThreads loops(threads_);
    const ProblemReader::Hints hints{has_same_q, has_same_a, true};
    const DistributedProblem& problem = reader_.read(given, hints);
    py::tuple stand_ins = reader_.stand_ins(given, hints);
    const py::gil_scoped_release release;
    solver_.check(problem, convexity);
    return stand_ins;
  }

  /// The same while this is solving, and without reading.
  void check_apart(const py::object& given, bool convexity) const {
    PythonSolver(settings_).check(given, false, false, convexity);
  }

  bool write_vectors(const py::object& given, const py::dict& changes) {
    return !is_busy_ && reader_.write_vectors(given, changes);
  }

  void renumber(const py::object& variables, const py::object& rows) {
    solver_.renumber(to_vector<Index>(variables), to_vector<Index>(rows));
  }

  /// `given` is None if it is the problem that was read last.
  py::dict solve(const py::object& given, const py::object& start, int verbose,
                 const py::object& callback) {
    const Stopwatch stopwatch;
    const Busy busy(is_busy_);
    const LoopThreads loops(threads_);
    const DistributedProblem& problem =
        given.is_none() ? reader_.latest() : reader_.read(given, {});
    const bool is_point = py::isinstance<py::tuple>(start);
    const bool from_last = !is_point && start.cast<bool>();
    Start point;
    if (is_point) {
      const auto parts = start.cast<py::tuple>();
      point = {to_vector<double>(parts[0]), to_vector<double>(parts[1]),
               to_vector<double>(parts[2])};
    }
    bridge_.begin(verbose, callback);
    Result& result = result_;
    {
      const py::gil_scoped_release release;
      if (from_last) {
        solver_.resolve(problem, result, &bridge_);
      } else {
        result =
            is_point ? solver_.solve(problem, point, &bridge_) : solver_.solve(problem, &bridge_);
      }
    }
    result.seconds = stopwatch.seconds();
    bridge_.end();
    if (verbose > 0) py::print(log_summary(result));
    return describe_result(result, settings_.described);
  }

  /// `y` is None, or the multipliers of a certificate that may be for other data.
  py::tuple conflict(const py::object& given, const py::object& y) {
    const Problem problem = copy_problem(given);
    std::optional<Result> known;
    if (!y.is_none()) {
      known.emplace().status = Status::primal_infeasible;
      known->y = to_vector<double>(y);
    }
    bridge_.begin(0, py::none());
    std::optional<Conflict> found;
    {
      const py::gil_scoped_release release;
      try {
        if (known) found = solver_.conflict(problem, *known, &bridge_);
      } catch (const Error&) {
        // It does not fit. Any other fault of the data comes again in the solve.
      }
      if (!found) found = solver_.conflict(problem, &bridge_);
    }
    bridge_.end();
    return describe_conflict(*found, problem);
  }

 private:
  /// Other threads, and callbacks, may run meanwhile.
  struct Busy {
    explicit Busy(bool& target) : flag(target) { flag = true; }
    ~Busy() { flag = false; }
    Busy(const Busy&) = delete;
    Busy& operator=(const Busy&) = delete;
    bool& flag;
  };

  Registry registry_with_rule(const Config& config) {
    Registry registry = make_registry(config);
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

  py::object rule_;
  Bridge bridge_;
  Settings settings_;
  Solver solver_{settings_.options};
  int threads_ = settings_.options.integer("threads") > 0 ? settings_.options.integer("threads")
                                                          : available_threads();
  ProblemReader reader_;
  bool is_busy_ = false;
  /// The latest, for its memory.
  Result result_;
};

}  // namespace
}  // namespace reschur

PYBIND11_MODULE(_core, module) {
  namespace py = pybind11;
  using reschur::Config;
  py::register_exception<reschur::Error>(module, "Error", PyExc_ValueError);
  module.def("has_sound_vectors", &reschur::has_sound_vectors);
  module.def("is_plain", &reschur::is_plain);
  module.def("read", &reschur::read_problem);
  module.def("write", &reschur::write_problem);
  module.attr("version") = RESCHUR_VERSION;
  py::class_<Config>(module, "Config")
      .def(py::init(&Config::preset))
      .def("load",
           [](Config& config, const std::string& path) { config.merge(Config::from_file(path)); })
      .def("has",
           [](const Config& config, const std::string& key) { return config.find(key) != nullptr; })
      .def("set", [](Config& config, const std::string& key,
                     const std::string& value) { config.set(key, value); })
      .def("add_plugin", [](Config& config, const std::string& path) { config.add_plugin(path); });
  py::class_<reschur::Settings>(module, "Settings").def(py::init([](const Config& config) {
    return reschur::Settings(config, reschur::make_registry(config));
  }));
  py::class_<reschur::SparseMatrix>(module, "StandIn")
      .def("arrays", &reschur::to_columns)
      .def_property_readonly("shape", [](const reschur::SparseMatrix& lines) {
        return py::make_tuple(lines.columns().size(), lines.rows().size());
      });
  py::class_<reschur::PythonSolver>(module, "Solver")
      .def(py::init<const reschur::Settings&>())
      .def(py::init<const Config&, py::object>())
      .def("check", &reschur::PythonSolver::check)
      .def("check_apart", &reschur::PythonSolver::check_apart)
      .def("write_vectors", &reschur::PythonSolver::write_vectors)
      .def("renumber", &reschur::PythonSolver::renumber)
      .def("conflict", &reschur::PythonSolver::conflict)
      .def("solve", &reschur::PythonSolver::solve);
}
