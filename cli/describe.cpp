// The command that lists what can be configured.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "arguments.hpp"
#include "commands.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/core/text.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/plugins/loader.hpp"

namespace reschur::cli {
namespace {

void print_options(const std::vector<Option>& options, int indent) {
  for (const Option& option : options) {
    const std::string usual(without_builtin_prefix(option.default_value));
    std::string setting =
        option.name + (option.type == Option::Type::component ? ".type" : "") + ": " + usual;
    std::string help = option.description;
    if (!option.choices.empty()) help += fmt::format(" ({})", fmt::join(option.choices, ", "));
    if (!option.distributed_default.empty() && option.distributed_default != option.default_value) {
      help +=
          fmt::format(" ({} on several ranks)", without_builtin_prefix(option.distributed_default));
    }
    fmt::print("{:{}}{:{}} {}\n", "", indent, printable(setting), 37 - indent, printable(help));
    print_options(option.children, indent + 2);
  }
}

}  // namespace

ExitCode list(const Words& words, const Communicator& world) {
  Arguments arguments("list", {});
  arguments.add_config_options();
  if (!arguments.parse(words, world)) return success;
  const Registry registry = make_registry(arguments.config());
  fmt::print("top level\n");
  print_options(Solver::schema(), 4);
  std::vector<Registry::Entry> entries = registry.entries();
  std::ranges::stable_sort(entries, {}, &Registry::Entry::kind);
  std::string kind;
  for (const Registry::Entry& entry : entries) {
    if (entry.kind != kind) fmt::print("\n{}\n", printable(kind = entry.kind));
    fmt::print("  {:14}  {}{}\n", printable(entry.name), printable(entry.description),
               entry.plugin.empty() ? "" : " [" + printable(entry.plugin) + "]");
    print_options(entry.options, 4);
  }
  return success;
}

}  // namespace reschur::cli
