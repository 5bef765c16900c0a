// The command replay: its options, its table and its JSON.

#include "reschur/krylov/replay.hpp"
#include "reschur/core/builtins.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <optional>

#include "arguments.hpp"
#include "commands.hpp"
#include "log.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/text.hpp"
#include "reschur/io/log_text.hpp"
#include "reschur/plugins/loader.hpp"

namespace reschur::cli {
namespace {

void add_to_total(ReplayedSystem& total, const ReplayedSystem& system) {
  total.solves += system.solves;
  total.failures += system.failures;
  total.report.krylov_iterations += system.report.krylov_iterations;
  total.report.factorizations += system.report.factorizations;
  total.report.setup_seconds += system.report.setup_seconds;
  total.report.krylov_seconds += system.report.krylov_seconds;
}

std::string replay_heading() {
  return fmt::format("{:>6} {:>6} {:>6} {:>6} {:>6} {:>7} {:>9} {:>9}  {}", "system", "solver",
                     "solves", "failed", "krylov", "factors", "set-up s", "krylov s",
                     "preconditioner");
}

std::string work_cells(const ReplayedSystem& system) {
  const KktReport& report = system.report;
  return fmt::format("{:6} {:6} {:6} {:7} {:9.4f} {:9.4f}", system.solves, system.failures,
                     report.krylov_iterations, report.factorizations, report.setup_seconds,
                     report.krylov_seconds);
}

std::string replay_row(const ReplayedSystem& system) {
  const KktReport& report = system.report;
  return fmt::format(
      "{:6} {:6} {}  {}{}", system.number, system.solver, work_cells(system),
      describe_preconditioner(report.strategy, to_string(report.action), report.rank),
      system.prepared ? "" : ", which failed");
}

nlohmann::ordered_json work_fields(const ReplayedSystem& system) {
  const KktReport& report = system.report;
  return {
      {"solves", system.solves},
      {"failures", system.failures},
      {"krylov_iterations", report.krylov_iterations},
      {"factorizations", report.factorizations},
      {"seconds", {{"preconditioner", report.setup_seconds}, {"krylov", report.krylov_seconds}}}};
}

std::string replay_json(const std::vector<ReplayedSystem>& systems, const ReplayedSystem& total,
                        bool complete, const Config& config) {
  nlohmann::ordered_json file{{"format", 1},
                              {"complete", complete},
                              {"totals", work_fields(total)},
                              {"systems", nlohmann::ordered_json::array()},
                              {"config", config.to_yaml()}};
  for (const ReplayedSystem& system : systems) {
    nlohmann::ordered_json fields{{"system", system.number},
                                  {"solver", system.solver},
                                  {"prepared", system.prepared},
                                  {"strategy", system.report.strategy},
                                  {"action", to_string(system.report.action)},
                                  {"rank", system.report.rank},
                                  {"factor_bytes", system.report.factor_bytes},
                                  {"notes", system.report.notes}};
    fields.update(work_fields(system));
    file["systems"].push_back(std::move(fields));
  }
  return file.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + "\n";
}

}  // namespace

ExitCode replay(const Words& words, const Communicator& world) {
  Arguments arguments("replay", {"FOLDER"});
  arguments.add_config_options();
  arguments.add_value("json", "FILE", "Write the table as JSON; - is standard output");
  arguments.add_flag("verbose,v", "Also show the residuals of each solve");
  if (!arguments.parse(words, world)) return success;
  // The configuration that made a dump can replay it, so its key "dump" is not followed.
  const Config config = shared_config(arguments, world).set("dump", "");
  Registry registry;
  world.agree([&] { registry = make_registry(config); });
  const Options options(config, Solver::schema(), registry, world.is_distributed());
  std::unique_ptr<KktSolver> prototype;
  world.agree([&] { prototype = std::make_unique<KktSolver>(options, world); });
  const Replay sequence(arguments.value("FOLDER"), world);

  std::optional<OutputFile> json;
  world.agree([&] {
    if (!world.is_root() || !arguments.has("json")) return;
    std::vector<std::filesystem::path> in_use = sequence.files();
    if (arguments.has("config")) in_use.emplace_back(arguments.value("config"));
    in_use.insert(in_use.end(), config.plugins().begin(), config.plugins().end());
    json.emplace(arguments.value("json"), in_use);
  });

  std::FILE* stream = arguments.has("json") && arguments.value("json") == "-" ? stderr : stdout;
  Log log(world.is_root() ? stream : nullptr, arguments.has("verbose"));
  if (log.wants_kkt_attempts()) {
    prototype->set_monitor([&](const KktAttempt& attempt) { log.on_kkt_attempt(attempt); });
  }
  for (const std::string& note : stand_in_notes(options)) log.print(note);
  const Stopwatch stopwatch;
  Deadline deadline(stopwatch, options.real("ipm.time_limit"));
  options.resources().should_stop = [&] { return deadline.is_missed() || log.should_stop(); };
  options.resources().should_stop_before = [&](double seconds) {
    return deadline.is_missed(seconds);
  };

  std::vector<ReplayedSystem> systems;
  ReplayedSystem total;
  bool complete = true;
  try {
    sequence.run(*prototype, [&](const ReplayedSystem& system) {
      if (systems.empty()) log.print(replay_heading());
      for (const std::string& note : system.report.notes) log.print(printable(note));
      log.print(replay_row(system));
      systems.push_back(system);
      add_to_total(total, system);
    });
  } catch (const Stopped&) {
    complete = false;
  }
  log.print(fmt::format("{:>6} {:6} {}{}", "total", "", work_cells(total),
                        complete ? "" : "  stopped before the end"));
  world.agree([&] {
    if (json) json->write(replay_json(systems, total, complete, options.resolved()));
  });
  return complete ? success : no_answer;
}

}  // namespace reschur::cli
