#include "arguments.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <boost/program_options/parsers.hpp>
#include <boost/program_options/positional_options.hpp>
#include <cmath>
#include <iostream>

#include "reschur/core/text.hpp"

namespace reschur::cli {

namespace po = boost::program_options;

Arguments::Arguments(std::string command, std::vector<std::string> operands)
    : command_(std::move(command)), operands_(std::move(operands)) {
  add_flag("help,h", "Show this help");
}

void Arguments::add_flag(const char* name, const char* help) { options_.add_options()(name, help); }

void Arguments::add_value(const char* name, const char* placeholder, const char* help) {
  options_.add_options()(name, po::value<std::string>()->value_name(placeholder), help);
}

void Arguments::add_list(const char* name, const char* placeholder, const char* help) {
  options_.add_options()(name, po::value<std::vector<std::string>>()->value_name(placeholder),
                         help);
}

void Arguments::add_config_options() {
  add_value("config", "FILE", "Read settings from a YAML file");
  add_value("preset", "NAME", "Start from a preset: default, paper or trilinos");
  add_list("set", "KEY=VALUE", "Set one key; may be repeated");
  add_list("plugin", "LIB", "Load a plugin; may be repeated");
  add_value("threads", "N", "Use at most N threads on each rank");
  add_value("time-limit", "SECONDS", "Stop with the best point after this long");
}

bool Arguments::parse(const std::vector<std::string>& words, const Communicator& world,
                      bool operands_optional) {
  po::options_description all;
  all.add(options_).add_options()("operand", po::value<std::vector<std::string>>());
  const std::string hint = fmt::format("; see reschur {} --help", command_);
  try {
    // Abbreviations would stop working as options are added.
    const int style =
        po::command_line_style::default_style & ~po::command_line_style::allow_guessing;
    po::store(po::command_line_parser(words)
                  .options(all)
                  .positional(po::positional_options_description().add("operand", -1))
                  .style(style)
                  .run(),
              values_);
  } catch (const po::error& error) {
    throw Error(printable(error.what()) + hint);
  }
  if (has("help")) {
    if (world.is_root()) {
      std::cout << fmt::format("Usage: reschur {} [options] {}\n\n", command_,
                               fmt::join(operands_, " "))
                << options_;
    }
    return false;
  }
  const std::vector<std::string> given = list("operand");
  if (given.size() > operands_.size())
    throw Error("unexpected " + quote(given[operands_.size()]) + hint);
  if (given.size() < operands_.size() && !operands_optional) {
    throw Error(operands_[given.size()] + " is missing" + hint);
  }
  for (std::size_t k = 0; k < given.size(); ++k) {
    values_.emplace(operands_[k], po::variable_value(given[k], false));
  }
  return true;
}

std::vector<std::string> Arguments::list(const std::string& name) const {
  return has(name) ? values_[name].as<std::vector<std::string>>() : std::vector<std::string>();
}

int Arguments::positive_integer(const std::string& name, int otherwise) const {
  if (!has(name)) return otherwise;
  const double number = parse_number(value(name)).value_or(0);
  if (!(number >= 1 && number <= 2e9) || number != std::floor(number)) {
    throw Error(fmt::format("--{}: {} is not a positive whole number", name, quote(value(name))));
  }
  return static_cast<int>(number);
}

Config Arguments::config(const std::string& default_preset) const {
  Config config = Config::preset(has("preset") ? value("preset") : default_preset);
  if (has("config")) config.merge(Config::from_file(value("config")));
  for (const std::string& assignment : list("set")) config.assign(assignment);
  for (const std::string& library : list("plugin")) config.add_plugin(library);
  if (has("threads")) config.set({"threads", value("threads"), "--threads"});
  if (has("time-limit")) config.set({"ipm.time_limit", value("time-limit"), "--time-limit"});
  return config;
}

std::vector<std::filesystem::path> Arguments::files(const std::vector<std::string>& names) const {
  std::vector<std::filesystem::path> paths;
  for (const std::string& name : names) {
    if (has(name)) paths.emplace_back(value(name));
  }
  return paths;
}

Config shared_config(const Arguments& arguments, const Communicator& world) {
  Config config;
  world.agree([&] {
    if (world.is_root()) config = arguments.config();
  });
  Config copy;
  for (std::size_t k = 0, count = world.broadcast_value(config.entries().size()); k < count; ++k) {
    const Config::Entry entry = world.is_root() ? config.entries()[k] : Config::Entry();
    copy.set({world.broadcast_text(entry.key), world.broadcast_text(entry.value),
              world.broadcast_text(entry.origin), entry.type,
              world.broadcast_value(entry.inherited)});
  }
  for (std::size_t k = 0, count = world.broadcast_value(config.plugins().size()); k < count; ++k) {
    copy.add_plugin(world.broadcast_text(world.is_root() ? config.plugins()[k].string() : ""));
  }
  return copy;
}

void warn(const std::string& text) { fmt::print(stderr, "warning: {}\n", text); }

void add_model_options(Arguments& arguments) {
  arguments.add_flag("relax-integrality",
                     "Take integer and semi-continuous variables as continuous");
}

Problem read_operand(const Arguments& arguments, const std::string& name) {
  return read_model(arguments.value(name), {arguments.has("relax-integrality"), warn});
}

std::vector<std::optional<OutputFile>> open_outputs(const Arguments& arguments,
                                                    const OutputOptions& names,
                                                    const Config& config) {
  auto in_use = arguments.files({"MODEL", "config", "warm-start"});
  in_use.insert(in_use.end(), config.plugins().begin(), config.plugins().end());
  OutputOptions piped = names;
  std::erase_if(piped,
                [&](const std::string& name) { return !writes_to_stdout(arguments, {name}); });
  if (piped.size() > 1)
    throw Error(fmt::format("--{} and --{} cannot both go to standard output", piped[0], piped[1]));
  std::vector<std::optional<OutputFile>> outputs(names.size());
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (!arguments.has(names[k])) continue;
    outputs[k].emplace(arguments.value(names[k]), in_use);
    if (arguments.value(names[k]) != "-") in_use.emplace_back(arguments.value(names[k]));
  }
  return outputs;
}

bool writes_to_stdout(const Arguments& arguments, const OutputOptions& names) {
  return std::ranges::count(arguments.files(names), "-") > 0;
}

}  // namespace reschur::cli
