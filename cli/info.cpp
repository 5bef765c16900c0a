// The command that describes a model without solving it.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "arguments.hpp"
#include "commands.hpp"
#include "reschur/core/text.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/plugins/loader.hpp"
#include "reschur/preconditioners/survey.hpp"

namespace reschur::cli {
namespace {

using Numbers = std::vector<double>;

void print_kinds(const char* name, const Numbers& lower, const Numbers& upper, const char* equal) {
  std::array<int, 4> counts{};
  for (std::size_t k = 0; k < lower.size(); ++k) {
    const int sides = (lower[k] > -infinite_bound ? 1 : 0) + (upper[k] < infinite_bound ? 1 : 0);
    ++counts[lower[k] == upper[k] ? 3 : sides];
  }
  fmt::print("{:12}{}: {} {}, {} with two bounds, {} with one, {} free\n", name, lower.size(),
             counts[3], equal, counts[2], counts[1], counts[0]);
}

void print_range(const char* name, std::initializer_list<const Numbers*> parts, double limit) {
  double smallest = infinity;
  double largest = 0;
  long count = 0;
  for (const Numbers* part : parts) {
    for (const double value : *part) {
      if (value == 0 || std::abs(value) >= limit) continue;
      smallest = std::min(smallest, std::abs(value));
      largest = std::max(largest, std::abs(value));
      ++count;
    }
  }
  fmt::print("{:12}{:>10}{}\n", name, count,
             count > 0 ? fmt::format(" {:9.1e} {:9.1e}", smallest, largest) : "");
}

/// Takes the place of `auto`, and ends the run at its first system.
class Surveyor : public Preconditioner {
 public:
  Surveyor(Options options, std::vector<Surveyed>& found)
      : options_(std::move(options)), found_(found) {}
  void attach(const KktSystem& system, Change /*change*/) override { system_ = &system; }
  Preparation prepare() override {
    found_ = survey_strategies(options_, *system_);
    throw Stopped();
  }
  void apply(const KktVector& /*residual*/, KktVector& /*result*/) override {}

 private:
  Options options_;
  std::vector<Surveyed>& found_;
  const KktSystem* system_ = nullptr;
};

void print_estimate(const Surveyed& strategy) {
  const Estimate& estimate = strategy.estimate;
  if (!estimate.applies) return fmt::print("{:16}does not apply\n", printable(strategy.name));
  constexpr std::array bases{"lower bound", "guess", "analysis"};
  fmt::print("{:16}{:10.1e} {:11.1e} {:10.0f} {:5} {:8.3g}  {}{}\n", printable(strategy.name),
             estimate.setup_work, estimate.iteration_work, estimate.iterations, estimate.risk,
             estimate.bytes / 1e6, bases[static_cast<int>(estimate.basis)],
             strategy.is_chosen ? ", chosen" : "");
}

void print_estimates(const Problem& problem, Config config, Registry registry) {
  std::vector<Surveyed> strategies;
  Registry::Entry entry = *registry.find(Preconditioner::kind, "auto");
  entry.name = "auto, surveyed";
  entry.factory = [&](const Options& options) {
    return std::make_unique<Surveyor>(options, strategies);
  };
  registry.add(entry);
  config.set("preconditioner.type", entry.name).set("ipm.convexity.check", "false").set("dump", "");
  const Result result = Solver(config, registry).solve(problem);
  fmt::print("\n");
  for (const Note& note : result.notes) fmt::print("{}\n", printable(note.text));
  if (strategies.empty())
    return fmt::print("auto has no choice to make: {}\n", to_string(result.status));
  fmt::print("{:16}{:>10} {:>11} {:>10} {:>5} {:>8}  basis\n", "strategy", "set-up, s", "Krylov, s",
             "iterations", "risk", "MB");
  std::ranges::for_each(strategies, print_estimate);
}

}  // namespace

ExitCode info(const Words& words, const Communicator& world) {
  Arguments arguments("info", {"MODEL"});
  arguments.add_config_options();
  add_model_options(arguments);
  if (!arguments.parse(words, world)) return success;
  const Config config = arguments.config();
  const Registry registry = make_registry(config);
  const Solver checked(config, registry);
  const Problem problem = read_operand(arguments, "MODEL");
  const CompressedMatrix q = whole_hessian(problem);

  fmt::print("{}: {}\n", problem.name.empty() ? "model" : printable(problem.name),
             problem.sense == Sense::maximize ? "maximise" : "minimise");
  print_kinds("variables", problem.lower, problem.upper, "fixed");
  print_kinds("rows", problem.row_lower, problem.row_upper, "equalities");
  fmt::print("\n{:12}{:>10} {:>9} {:>9}\n", "", "nonzeros", "smallest", "largest");
  print_range("A", {&problem.a.values}, infinity);
  print_range("Q", {&q.values}, infinity);
  print_range("c", {&problem.c}, infinity);
  print_range("bounds", {&problem.lower, &problem.upper}, infinite_bound);
  print_range("row bounds", {&problem.row_lower, &problem.row_upper}, infinite_bound);
  print_estimates(problem, config, registry);
  return success;
}

}  // namespace reschur::cli
