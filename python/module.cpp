// The extension module behind the Python package, which checks and converts its arguments first.

#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <optional>
#include <utility>

#include "batches.hpp"
#include "bridge.hpp"
#include "problems.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

std::string to_path(const nb::bytes& path) { return {path.c_str(), path.size()}; }

class PythonSolver : Front {
 public:
  explicit PythonSolver(const Settings& settings) : Front(settings) {}
  PythonSolver(const Config& config, nb::object rule) : Front(config, std::move(rule)) {}
  ~PythonSolver() { destroy_unlocked(solver_); }
  PythonSolver(const PythonSolver&) = delete;
  PythonSolver& operator=(const PythonSolver&) = delete;

  /// Throws what a solve would throw about the data, but for Q's convexity unless that is asked
  /// for. It leaves the problem read, and changes nothing else that a solve uses.
  nb::tuple check(const nb::object& given, bool has_same_q, bool has_same_a, bool convexity) {
    const Busy busy(is_busy_);
    const LoopThreads loops(threads_);
    const ProblemReader::Hints hints{has_same_q, has_same_a, true};
    const DistributedProblem& problem = reader_.read(given, hints);
    nb::tuple stand_ins = reader_.stand_ins(given, hints);
    const nb::gil_scoped_release release;
    solver_.check(problem, convexity);
    return stand_ins;
  }

  /// The same while this is solving, and without reading.
  void check_apart(const nb::object& given, bool convexity) const {
    PythonSolver(settings_).check(given, false, false, convexity);
  }

  bool write_vectors(const nb::object& given, const nb::dict& changes) {
    return !is_busy_ && reader_.write_vectors(given, changes);
  }

  void renumber(const nb::object& variables, const nb::object& rows) {
    solver_.renumber(to_vector<Index>(variables), to_vector<Index>(rows));
  }

  /// `given` is None if it is the problem that was read last.
  nb::dict solve(const nb::object& given, const nb::object& start, int verbose,
                 const nb::object& callback) {
    const Stopwatch stopwatch;
    const Busy busy(is_busy_);
    const LoopThreads loops(threads_);
    const DistributedProblem& problem =
        given.is_none() ? reader_.latest() : reader_.read(given, {});
    const bool is_point = nb::isinstance<nb::tuple>(start);
    const bool from_last = !is_point && nb::cast<bool>(start);
    const Start point = is_point ? to_parts<Start>(start) : Start();
    bridge_.begin(verbose, callback);
    Result& result = result_;
    {
      const nb::gil_scoped_release release;
      if (from_last) {
        solver_.resolve(problem, result, &bridge_);
      } else {
        result =
            is_point ? solver_.solve(problem, point, &bridge_) : solver_.solve(problem, &bridge_);
      }
    }
    result.seconds = stopwatch.seconds();
    bridge_.end();
    if (verbose > 0) print(log_summary(result));
    return describe_result(result, settings_.described);
  }

  nb::dict adjoint(const nb::tuple& loss, double smoothing) {
    const Busy busy(is_busy_);
    const auto given = to_parts<LossGradient>(loss);
    return describe_gradient(
        differentiate([&] { return solver_.adjoint(given, smoothing, &bridge_); }));
  }

  /// `change` is a reschur.Problem that holds the changes.
  nb::dict derivative(const nb::object& change, double smoothing) {
    const Busy busy(is_busy_);
    Problem own = copy_problem(change);
    const DataChange given{std::move(own.q),     Symmetry::whole,          std::move(own.c),
                           std::move(own.a),     std::move(own.row_lower), std::move(own.row_upper),
                           std::move(own.lower), std::move(own.upper)};
    return describe_derivative(
        differentiate([&] { return solver_.derivative(given, smoothing, &bridge_); }));
  }

  /// `y` is None, or the multipliers of a certificate that may be for other data.
  nb::tuple conflict(const nb::object& given, const nb::object& y) {
    const Problem problem = copy_problem(given);
    std::optional<Result> known;
    if (!y.is_none()) {
      known.emplace().status = Status::primal_infeasible;
      known->y = to_vector<double>(y);
    }
    bridge_.begin(0, nb::none());
    std::optional<Conflict> found;
    {
      const nb::gil_scoped_release release;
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

NB_MODULE(_core, module) {
  namespace nb = nanobind;
  using reschur::Config;
  using reschur::to_path;
  reschur::numpy::load();
  // Objects that are alive when the interpreter ends are the application's affair.
  nb::set_leak_warnings(false);
  const nb::exception<reschur::Error> error(module, "Error", PyExc_ValueError);
  module.def("has_sound_vectors", &reschur::has_sound_vectors);
  module.def("is_plain", &reschur::is_plain);
  module.def(
      "read",
      [](const nb::bytes& path, nb::handle relax_integrality) {
        return reschur::read_problem(to_path(path),
                                     static_cast<bool>(nb::bool_(relax_integrality)));
      },
      nb::arg(), nb::arg().none());
  module.def("write", [](nb::handle problem, const nb::bytes& path) {
    return reschur::write_problem(problem, to_path(path));
  });
  module.attr("version") = RESCHUR_VERSION;
  nb::class_<Config>(module, "Config")
      .def("__init__", [](Config* self,
                          const std::string& preset) { new (self) Config(Config::preset(preset)); })
      .def("load", [](Config& config,
                      const nb::bytes& path) { config.merge(Config::from_file(to_path(path))); })
      .def("has",
           [](const Config& config, const std::string& key) { return config.find(key) != nullptr; })
      .def("set", [](Config& config, const std::string& key,
                     const std::string& value) { config.set(key, value); })
      .def("add_plugin",
           [](Config& config, const nb::bytes& path) { config.add_plugin(to_path(path)); });
  nb::class_<reschur::Settings>(module, "Settings")
      .def("__init__", [](reschur::Settings* self, const Config& config) {
        new (self) reschur::Settings(config, reschur::make_registry(config));
      });
  nb::class_<reschur::SparseMatrix>(module, "StandIn")
      .def("arrays", &reschur::to_columns)
      .def_prop_ro("shape", [](const reschur::SparseMatrix& lines) {
        return nb::make_tuple(lines.columns().size(), lines.rows().size());
      });
  nb::class_<reschur::PythonSolver>(module, "Solver")
      .def(nb::init<const reschur::Settings&>())
      .def(nb::init<const Config&, nb::object>())
      .def("check", &reschur::PythonSolver::check)
      .def("check_apart", &reschur::PythonSolver::check_apart)
      .def("write_vectors", &reschur::PythonSolver::write_vectors)
      .def("renumber", &reschur::PythonSolver::renumber)
      .def("conflict", &reschur::PythonSolver::conflict, nb::arg(), nb::arg().none())
      .def("adjoint", &reschur::PythonSolver::adjoint)
      .def("derivative", &reschur::PythonSolver::derivative)
      .def("solve", &reschur::PythonSolver::solve, nb::arg().none(), nb::arg(), nb::arg(),
           nb::arg().none());
  reschur::add_batches(module);
}
