#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <optional>

#include "commands.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/host/guest.hpp"
#include "reschur/core/host/platform.hpp"
#include "reschur/core/mpi_session.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/text.hpp"

namespace reschur::cli {
namespace {

struct Command {
  const char* name;
  ExitCode (*run)(const Words&, const Communicator&);
  const char* summary;
};

constexpr Command commands[] = {
    {"solve", solve, "Solve a model in MPS, QPS, LP or NL format"},
    {"info", info, "Show a model's sizes and ranges, and what auto expects of it"},
    {"replay", replay, "Solve a dumped sequence of KKT systems under any configuration"},
    {"generate", generate, "Write a test problem"},
    {"convert", convert, "Write a model in another format"},
    {"spectrum", spectrum, "Show the eigenvalues that a seed and its update give"},
    {"list", list, "Show the components, their options and defaults"},
    {"config", config, "Show the configuration that solve would use"},
};

bool is_for_ampl(const Words& words) { return words.size() > 1 && words[1] == "-AMPL"; }

bool asks_version(const Words& words) {
  return !words.empty() && (words[0] == "--version" || words[0] == "-v");
}

/// A modelling tool makes these calls, and may itself be a rank of an MPI job. Its launcher's
/// variables then reach this process too, which would try to join the job as that same rank.
void leave_job_if_called_by_tool(const Words& words) {
  if (!is_for_ampl(words) && !asks_version(words) && words != Words{"-="}) return;
  Words names;
  for (char** entry = platform::environment(); entry != nullptr && *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    for (const char* prefix : {"OMPI_", "PMI_", "PMIX_", "PRTE_", "HYDRA_", "SLURM_"}) {
      if (variable.starts_with(prefix)) names.emplace_back(variable.substr(0, variable.find('=')));
    }
  }
  for (const std::string& name : names) unsetenv(name.c_str());
}

ExitCode run_on_root(const Words& words, const Communicator& world) {
  if (words.empty()) throw Error("no command; see reschur --help");
  if (is_for_ampl(words)) return ampl(words);
  if (words[0] == "-=") return ampl_options();
  if (asks_version(words)) {
    fmt::print("reschur {}\n", RESCHUR_VERSION);
    return success;
  }
  if (words[0] == "--help" || words[0] == "-h" || words[0] == "help") {
    fmt::print(
        "Reschur solves large sparse convex quadratic programs.\n\n"
        "Usage: reschur COMMAND [options]\n"
        "       reschur STUB -AMPL [KEY=VALUE]...    for AMPL, Pyomo and JuMP; -= lists the "
        "keys\n\n");
    for (const Command& command : commands)
      fmt::print("  {:10}{}\n", command.name, command.summary);
    fmt::print("\nEach command takes --help.\n");
    return success;
  }
  Words names;
  for (const Command& command : commands) {
    if (words[0] == command.name) return command.run({words.begin() + 1, words.end()}, world);
    names.emplace_back(command.name);
  }
  throw Error("unknown command " + quote(words[0]) + suggest(words[0], names, "commands"));
}

ExitCode run(const Words& words, const Communicator& world) {
  const std::string command = words.empty() || is_for_ampl(words) ? "" : words[0];
  if (command == "solve") return solve({words.begin() + 1, words.end()}, world);
  if (command == "replay") {
    return replay({words.begin() + 1, words.end()}, world);
  }
  ExitCode code = success;
  world.agree([&] {
    if (world.is_root()) code = run_on_root(words, world);
    if (std::fflush(stdout) != 0) throw Error("cannot write to standard output");
  });
  return world.broadcast_value(code);
}

}  // namespace
}  // namespace reschur::cli

int main(int argc, char** argv) {
  using namespace reschur;
  // A write past a size limit should fail with a message, not end the process.
  std::signal(SIGXFSZ, SIG_IGN);
  stop_blas_threads();
  std::optional<MpiSession> mpi;
  const auto report = [&](const char* message) {
    if (!mpi || mpi->world().is_root()) std::fprintf(stderr, "error: %s\n", message);
  };
  cli::ExitCode code = cli::no_answer;
  try {
    const cli::Words words(argv + 1, argv + argc);
    cli::leave_job_if_called_by_tool(words);
    const Communicator& world = mpi.emplace().world();
    together(world, [&] { code = cli::run(words, world); });
    return code;
  } catch (const Error& error) {
    report(error.what());
    return cli::bad_input;
  } catch (const std::bad_alloc&) {
    report("out of memory");
  } catch (const std::exception& error) {
    report(error.what());
  }
  return cli::no_answer;
}
