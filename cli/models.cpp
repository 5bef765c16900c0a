// The commands that write models.

#include "arguments.hpp"
#include "commands.hpp"
#include "reschur/io/generators.hpp"
#include "reschur/io/output_file.hpp"

namespace reschur::cli {

ExitCode generate(const Words& words, const Communicator& world) {
  Arguments arguments("generate", {"NAME"});
  arguments.add_value("n", "N", "The number of variables; by default the problem's usual");
  arguments.add_value("output,o", "FILE", "Where to write it; - is standard output");
  if (!arguments.parse(words, world)) return success;
  if (!arguments.has("output")) throw Error("-o FILE is missing; see reschur generate --help");
  write_model(reschur::generate(arguments.value("NAME"), arguments.positive_integer("n", 0)),
              arguments.value("output"), warn);
  return success;
}

ExitCode convert(const Words& words, const Communicator& world) {
  Arguments arguments("convert", {"IN", "OUT"});
  add_model_options(arguments);
  if (!arguments.parse(words, world)) return success;
  const OutputFile checked(arguments.value("OUT"), arguments.files({"IN"}));
  write_model(read_operand(arguments, "IN"), arguments.value("OUT"), warn);
  return success;
}

}  // namespace reschur::cli
