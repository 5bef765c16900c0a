// The commands solve and config, which take the same options.

#include <fmt/core.h>

#include <optional>

#include "arguments.hpp"
#include "commands.hpp"
#include "log.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/text.hpp"
#include "reschur/io/conflict_text.hpp"
#include "reschur/io/generators.hpp"
#include "reschur/io/mesh_problems.hpp"
#include "reschur/io/model_sizes.hpp"
#include "reschur/io/output_file.hpp"
#include "reschur/io/result_file.hpp"
#include "reschur/plugins/loader.hpp"

namespace reschur::cli {
namespace {

void add_solve_options(Arguments& arguments) {
  arguments.add_config_options();
  add_model_options(arguments);
  arguments.add_value("generate", "NAME", "Solve a test problem, in place of MODEL");
  arguments.add_value("n", "N", "Its number of variables");
  arguments.add_value("json", "FILE", "Write the result; - is standard output");
  arguments.add_value("report", "FILE", "Write an HTML page about the run");
  arguments.add_value("conflict", "FILE",
                      "If the model is infeasible, write the conflict as a model");
  arguments.add_value("warm-start", "FILE", "Start from an earlier result file");
  arguments.add_flag("quiet,q", "Print no log");
  arguments.add_flag("verbose,v", "Also log the residuals of each inner solve");
}

ExitCode exit_code(Status status) {
  if (status == Status::optimal) return success;
  return status == Status::primal_infeasible || status == Status::dual_infeasible ? certificate
                                                                                  : no_answer;
}

void require_one_model(const Arguments& arguments) {
  const char* fault = nullptr;
  if (arguments.has("MODEL") == arguments.has("generate"))
    fault =
        arguments.has("MODEL") ? "MODEL and --generate cannot both be given" : "MODEL is missing";
  else if (arguments.has("n") && !arguments.has("generate"))
    fault = "--n is for --generate";
  if (fault != nullptr) throw Error(std::string(fault) + "; see reschur solve --help");
}

void save_conflict(const Conflict& conflict, const Problem& problem, const std::string& path) {
  if (conflict.status == Status::primal_infeasible)
    return write_model(to_problem(conflict, problem), path, warn);
  warn(fmt::format("{} is not written, as the status is {}", printable(path),
                   to_string(conflict.status)));
}

/// What is to be solved: a problem on the root, or else one that each rank has built its part of.
struct Subject {
  Subject(const Arguments& arguments, const Communicator& world)
      : source(arguments.value(arguments.has("generate") ? "generate" : "MODEL")) {
    const Index n = arguments.positive_integer("n", 0);
    // A result file is matched to a whole problem.
    if (arguments.has("generate") && !arguments.has("warm-start"))
      spread = generate_on_ranks(source, n, world);
    if (spread) problem.name = upper_case(source);
    if (spread || !world.is_root()) return;
    problem =
        arguments.has("generate") ? reschur::generate(source, n) : read_operand(arguments, "MODEL");
    if (arguments.has("warm-start"))
      start = read_start(arguments.value("warm-start"), problem, warn);
  }

  std::string sizes() const { return spread ? describe_sizes(*spread) : describe_sizes(problem); }

  std::string source;
  Problem problem;
  std::optional<DistributedProblem> spread;
  Start start;
};

}  // namespace

ExitCode solve(const Words& words, const Communicator& world) {
  Arguments arguments("solve", {"MODEL"});
  add_solve_options(arguments);
  if (!arguments.parse(words, world, true)) return success;
  require_one_model(arguments);
  if (arguments.has("quiet") && arguments.has("verbose")) {
    throw Error("--quiet and --verbose cannot both be given");
  }
  const Config config = shared_config(arguments, world);
  Registry registry;
  world.agree([&] { registry = make_registry(config); });
  Solver solver(config, registry, world);

  const OutputOptions output_options{"json", "report", "conflict"};
  std::vector<std::optional<OutputFile>> outputs(output_options.size());
  std::optional<Subject> subject;
  const Stopwatch reading;
  world.agree([&] {
    if (world.is_root()) outputs = open_outputs(arguments, output_options, config);
    subject.emplace(arguments, world);
  });
  const Problem& problem = subject->problem;
  const double read_seconds = reading.seconds();

  std::FILE* stream = writes_to_stdout(arguments, output_options) ? stderr : stdout;
  Log log(arguments.has("quiet") || !world.is_root() ? nullptr : stream, arguments.has("verbose"));
  log.describe(problem.name, subject->sizes());
  Result result;
  try {
    result = subject->spread               ? solver.solve(*subject->spread, &log)
             : arguments.has("warm-start") ? solver.solve(problem, subject->start, &log)
                                           : solver.solve(problem, &log);
  } catch (const Error& error) {
    throw Error(printable(subject->source) + ": " + error.what());
  }
  log.summarise(result);
  world.agree([&] {
    if (subject->spread && arguments.has("json")) {
      for (auto* part : {&result.x, &result.y, &result.z}) *part = world.gather(std::move(*part));
    }
    if (const auto& json = outputs[0]) json->write(to_json(result, problem, read_seconds));
    if (const auto& report = outputs[1])
      report->write(to_html(result, problem.name, subject->sizes(), read_seconds));
  });
  if (arguments.has("conflict") || !arguments.has("quiet")) {
    // A problem that the ranks build for themselves has an optimum.
    const Conflict conflict =
        subject->spread ? Conflict{result.status} : solver.conflict(problem, result, &log);
    world.agree([&] {
      log.explain(to_text(conflict, problem));
      if (outputs[2]) save_conflict(conflict, problem, arguments.value("conflict"));
    });
  }
  return exit_code(result.status);
}

ExitCode config(const Words& words, const Communicator& world) {
  Arguments arguments("config", {"MODEL"});
  add_solve_options(arguments);
  if (!arguments.parse(words, world, true)) return success;
  const Config given = arguments.config();
  const Registry registry = make_registry(given);
  const Config resolved =
      Options(given, Solver::schema(), registry, world.is_distributed()).resolved();
  // Components refuse combinations that cannot work when they are built.
  fmt::print("{}", Solver(resolved, registry).config().to_yaml());
  return success;
}

}  // namespace reschur::cli
