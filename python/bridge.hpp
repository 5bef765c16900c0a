#pragma once

// What a solver needs of the interpreter: its settings, and the Python code that a solve calls.

#include <nanobind/stl/string.h>

#include <optional>
#include <utility>

#include "reschur/core/machine.hpp"
#include "reschur/io/log_text.hpp"
#include "reschur/ipm/batch.hpp"
#include "reschur/plugins/loader.hpp"
#include "reschur/preconditioners/update_rule.hpp"
#include "results.hpp"

namespace reschur {

inline void print(const std::string& line) {
  nb::module_::import_("builtins").attr("print")(line, nb::arg("flush") = true);
}

/// Runs Python code from a solve. Its first exception stops the solve, and is raised afterwards.
class Bridge : public BatchObserver {
 public:
  void begin(int level, nb::handle function) {
    verbose = level;
    callback = function.is_none() ? nb::handle() : function;
    is_cancelled = false;
    problem.reset();
    pending.reset();
  }
  void end() {
    if (!pending) return;
    pending->restore();
    pending.reset();
    throw nb::python_error();
  }

  template <class Work>
  void call(Work work) {
    const nb::gil_scoped_acquire acquire;
    try {
      if (!pending) work();
    } catch (nb::python_error& error) {
      pending.emplace(std::move(error));
    }
  }

  void on_iteration(const IterationRecord& record) override {
    if (verbose > 0) call([&] { print(log_lines(record)); });
    if (!callback) return;
    call([&] {
      nb::dict described = describe_iteration(record);
      if (problem) described["problem"] = *problem;
      is_cancelled = static_cast<bool>(nb::bool_(callback(described)));
    });
  }
  void on_problem(Index index) override {
    problem = index;
    if (verbose > 0) call([&] { print("problem " + std::to_string(index)); });
  }
  void on_note(const Note& note) override {
    if (verbose > 0) call([&] { print(note.text); });
  }
  bool wants_kkt_attempts() const override { return verbose > 1; }
  void on_kkt_attempt(const KktAttempt& attempt) override {
    call([&] { print(log_line(attempt)); });
  }

  /// Taking the interpreter's lock can mean a wait, so signals are looked at only now and then.
  bool should_stop() override {
    if (since_check_.seconds() > 0.05) {
      call([] {
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
      });
      since_check_ = {};
    }
    return pending.has_value() || is_cancelled;
  }

  int verbose = 0;
  /// Null if there is none. The caller keeps it alive.
  nb::handle callback;
  bool is_cancelled = false;
  /// Its index in a batch.
  std::optional<Index> problem;
  std::optional<nb::python_error> pending;

 private:
  Stopwatch since_check_;
};

class PythonRule : public UpdateRule {
 public:
  PythonRule(const nb::object& function, Bridge& bridge, int probes)
      : function_(function), bridge_(bridge), probes_(probes) {}

  std::vector<ColumnUpdate> select(const UpdateRequest& request) override {
    std::vector<ColumnUpdate> updates;
    bridge_.call([&] {
      const nb::object chosen = function_(to_array(request.weights), to_array(request.seed_weights),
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
  const nb::object& function_;
  Bridge& bridge_;
  int probes_;
};

/// A checked configuration, which any number of solvers can share.
struct Settings {
  Settings(Config config, Registry registry)
      : given(std::move(config)),
        options(given, Solver::schema(), std::move(registry)),
        described(describe_config(options.resolved())) {
    // Components refuse some keys only when they are built, which a Solver puts off.
    const nb::gil_scoped_release release;
    const KktSolver checked(options, {});
  }

  Config given;
  Options options;
  nb::dict described;
};

/// The base of the module's solvers.
class Front {
 protected:
  explicit Front(const Settings& settings) : settings_(settings) {}
  Front(const Config& config, nb::object rule)
      : rule_(std::move(rule)), settings_(config, registry_with_rule(config)) {}

  /// A back end may have to wait for another thread's solve, which may in turn need the
  /// interpreter.
  template <class AnySolver>
  static void destroy_unlocked(AnySolver& solver) {
    PyThreadState* const state = PyEval_SaveThread();
    { const AnySolver last = std::move(solver); }
    PyEval_RestoreThread(state);
  }

  /// Without the interpreter's lock. Only a Python exception can have stopped the work.
  template <class Work>
  auto differentiate(Work work) {
    bridge_.begin(0, nb::none());
    std::optional<decltype(work())> answer;
    try {
      const nb::gil_scoped_release release;
      answer = work();
    } catch (const Stopped&) {
      bridge_.end();
      throw;
    }
    bridge_.end();
    return std::move(*answer);
  }

  nb::object rule_;
  Bridge bridge_;
  Settings settings_;

 private:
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
};

}  // namespace reschur
