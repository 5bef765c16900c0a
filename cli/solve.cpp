// The commands solve and config, which take the same options.

#include <fmt/core.h>

#include <optional>

#include "arguments.hpp"
#include "commands.hpp"
#include "log.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/text.hpp"
#include "reschur/io/output_file.hpp"
#include "reschur/io/result_file.hpp"
#include "reschur/plugins/loader.hpp"

namespace reschur::cli {
namespace {

void add_solve_options(Arguments& arguments) {
  arguments.add_config_options();
  add_model_options(arguments);
  arguments.add_value("json", "FILE", "Write the result; - is standard output");
  arguments.add_value("report", "FILE", "Write an HTML page about the run");
  arguments.add_value("warm-start", "FILE", "Start from an earlier result file");
  arguments.add_flag("quiet,q", "Print no log");
  arguments.add_flag("verbose,v", "Also log the residuals of each inner solve");
}

ExitCode exit_code(Status status) {
  if (status == Status::optimal) return success;
  return status == Status::primal_infeasible || status == Status::dual_infeasible ? certificate
                                                                                  : no_answer;
}

}  // namespace

ExitCode solve(const Words& words, const Communicator& world) {
  Arguments arguments("solve", {"MODEL"});
  add_solve_options(arguments);
  if (!arguments.parse(words, world)) return success;
  if (arguments.has("quiet") && arguments.has("verbose")) {
    throw Error("--quiet and --verbose cannot both be given");
  }
  const Config config = shared_config(arguments, world);
  Registry registry;
  world.agree([&] { registry = make_registry(config); });
  Solver solver(config, registry, world);

  Problem problem;
  std::array<std::optional<OutputFile>, 2> outputs;
  Start start;
  const Stopwatch reading;
  world.agree([&] {
    if (!world.is_root()) return;
    outputs = open_outputs(arguments, {"json", "report"}, config);
    problem = read_operand(arguments, "MODEL");
    if (arguments.has("warm-start"))
      start = read_start(arguments.value("warm-start"), problem, warn);
  });
  const double read_seconds = reading.seconds();

  std::FILE* stream = writes_to_stdout(arguments, {"json", "report"}) ? stderr : stdout;
  Log log(arguments.has("quiet") || !world.is_root() ? nullptr : stream, arguments.has("verbose"));
  log.describe(problem);
  Result result;
  try {
    result = arguments.has("warm-start") ? solver.solve(problem, start, &log)
                                         : solver.solve(problem, &log);
  } catch (const Error& error) {
    throw Error(printable(arguments.value("MODEL")) + ": " + error.what());
  }
  log.summarise(result);
  world.agree([&] {
    const auto& [json, report] = outputs;
    if (json) json->write(to_json(result, problem, read_seconds));
    if (report) report->write(to_html(result, problem, read_seconds));
  });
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
