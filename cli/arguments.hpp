#pragma once

#include <boost/program_options/options_description.hpp>
#include <boost/program_options/variables_map.hpp>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "reschur/core/communicator.hpp"
#include "reschur/core/config.hpp"
#include "reschur/io/model_file.hpp"
#include "reschur/io/output_file.hpp"

namespace reschur::cli {

/// The words after a command's name.
class Arguments {
 public:
  /// `operands` names the words that are not options, in order. All are required.
  Arguments(std::string command, std::vector<std::string> operands);

  void add_flag(const char* name, const char* help);
  void add_value(const char* name, const char* placeholder, const char* help);
  /// An option that may be repeated.
  void add_list(const char* name, const char* placeholder, const char* help);
  /// --config, --preset, --set, --plugin, --threads and --time-limit.
  void add_config_options();

  /// False if --help was given, and has been answered. Throws Error for bad usage.
  bool parse(const std::vector<std::string>& words, const Communicator& world,
             bool operands_optional = false);

  bool has(const std::string& name) const { return values_.count(name) > 0; }
  /// Of an option or an operand.
  std::string value(const std::string& name) const { return values_[name].as<std::string>(); }
  int positive_integer(const std::string& name, int otherwise) const;
  /// From the preset, the file, --set, and the options that stand for keys, in that order.
  Config config(const std::string& default_preset = "default") const;
  /// The files named by operands and by these options, as far as they are given.
  std::vector<std::filesystem::path> files(const std::vector<std::string>& names) const;

 private:
  std::vector<std::string> list(const std::string& name) const;

  std::string command_;
  std::vector<std::string> operands_;
  boost::program_options::options_description options_{"Options", 100};
  boost::program_options::variables_map values_;
};

/// The root reads the configuration, as only it has standard input, and the others get a copy.
Config shared_config(const Arguments& arguments, const Communicator& world);

/// Prints to standard error.
void warn(const std::string& text);

/// Reads the file of the operand `name`, under the flag --relax-integrality.
Problem read_operand(const Arguments& arguments, const std::string& name);
void add_model_options(Arguments& arguments);

using OutputOptions = std::vector<std::string>;
/// Checks the files that these options name, as far as they are given. None may be an input.
std::vector<std::optional<OutputFile>> open_outputs(const Arguments& arguments,
                                                    const OutputOptions& names,
                                                    const Config& config);
bool writes_to_stdout(const Arguments& arguments, const OutputOptions& names);

}  // namespace reschur::cli
