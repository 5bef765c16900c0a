// reschur STUB -AMPL [KEY=VALUE]..., as AMPL, Pyomo and JuMP call a solver.

#include "reschur/io/ampl.hpp"

#include <fmt/core.h>

#include <cmath>
#include <cstdlib>
#include <map>

#include "arguments.hpp"
#include "commands.hpp"
#include "log.hpp"
#include "reschur/core/text.hpp"
#include "reschur/io/conflict_text.hpp"
#include "reschur/io/model_sizes.hpp"
#include "reschur/plugins/loader.hpp"

namespace reschur::cli {
namespace {

struct Keyword {
  const char* name;
  /// Null if it is no key of the configuration.
  const char* key;
  const char* help;
};

constexpr Keyword keywords[] = {
    {"config", nullptr, "A YAML file of settings"},
    {"eps", "ipm.tolerance", "For the relative residuals and gap"},
    {"iisfind", nullptr, "1 gives a conflict's variables the suffix iis, as its rows have"},
    {"max_iter", "ipm.max_iterations", "The most iterations"},
    {"outlev", nullptr, "0 for no log, 1 for the log, 2 for each inner solve too"},
    {"preset", nullptr, "default, paper or trilinos"},
    {"relax_integrality", nullptr, "1 takes integer variables as continuous"},
    {"threads", "threads", "0 is every processor"},
    {"time_limit", "ipm.time_limit", "In seconds"},
    {"wantsol", nullptr, "No effect, as with any AMPL solver under -AMPL"},
};

/// At blanks, except inside quotes.
Words split_options(std::string_view text) {
  Words words(1);
  char open_quote = 0;
  for (const char letter : text) {
    if (open_quote != 0 ? letter == open_quote : letter == '"' || letter == '\'') {
      open_quote = open_quote != 0 ? '\0' : letter;
    } else if (open_quote == 0 && (is_blank(letter) || letter == '\n')) {
      words.emplace_back();
    } else {
      words.back() += letter;
    }
  }
  std::erase(words, "");
  return words;
}

/// No shell comes between JuMP or Pyomo and this program, to take their quotes off.
std::string unquoted(const std::string& value) {
  const bool is_quoted =
      value.size() > 1 && value.front() == value.back() && (value[0] == '"' || value[0] == '\'');
  return is_quoted ? value.substr(1, value.size() - 2) : value;
}

/// From $reschur_options and then the words, each as KEY=VALUE, KEY = VALUE or KEY VALUE.
class AmplOptions {
 public:
  explicit AmplOptions(const Words& given) {
    const char* const variable = std::getenv("reschur_options");
    Words words = split_options(variable != nullptr ? variable : "");
    words.insert(words.end(), given.begin(), given.end());
    std::erase(words, "=");
    for (auto word = words.begin(); word != words.end(); ++word) {
      const std::size_t mark = word->find('=');
      const std::string name = word->substr(0, mark);
      std::string value = mark == std::string::npos ? "" : word->substr(mark + 1);
      if (value.empty() && word + 1 == words.end())
        throw Error("the option " + quote(name) + " needs a value");
      if (value.empty()) value = *++word;
      take(name, unquoted(value.starts_with('=') ? value.substr(1) : value));
    }
  }

  Config config() const {
    Config config = Config::preset(own_.contains("preset") ? own_.at("preset") : "default");
    if (own_.contains("config")) config.merge(Config::from_file(own_.at("config")));
    for (const auto& [key, value] : settings_) config.set({key, value, "option"});
    return config;
  }

  int level(const std::string& name, int most) const {
    const double value = own_.contains(name) ? parse_number(own_.at(name)).value_or(-1) : 0;
    if (value < 0 || value > most || value != std::floor(value))
      throw Error(fmt::format("the option {} takes a whole number from 0 to {}, not {}", name, most,
                              quote(own_.at(name))));
    return static_cast<int>(value);
  }

 private:
  void take(const std::string& name, const std::string& value) {
    Words names;
    for (const Keyword& keyword : keywords) {
      names.emplace_back(keyword.name);
      if (!same_word(name, keyword.name)) continue;
      if (keyword.key == nullptr) own_[keyword.name] = value;
      if (keyword.key != nullptr) settings_.emplace_back(keyword.key, value);
      return;
    }
    const auto is_named = [&](const Option& option) {
      return same_word(option.name, name.substr(0, name.find('.')));
    };
    if (std::ranges::none_of(Solver::schema(), is_named))
      throw Error("unknown option " + quote(name) + suggest(name, names, "options") +
                  "; or any key of the configuration");
    settings_.emplace_back(name, value);
  }

  std::map<std::string, std::string> own_;
  std::vector<std::pair<std::string, std::string>> settings_;
};

struct Answer : NlAnswer {
  std::string explanation;
};

Answer solve_stub(const std::string& stub, const Words& words,
                  std::optional<NlIdentity>& identity) {
  const AmplOptions options(words);
  const Config config = options.config();
  Solver solver(config, make_registry(config));
  const int level = options.level("outlev", 2);
  Answer answer;
  answer.marks_variables = options.level("iisfind", 1) > 0;
  const Problem problem =
      read_nl(stub + ".nl", {options.level("relax_integrality", 1) > 0, warn}, identity);
  answer.sense = problem.sense;
  Log log(level > 0 ? stdout : nullptr, level > 1);
  log.describe(problem.name, describe_sizes(problem));
  try {
    answer.result = solver.solve(problem, &log);
    answer.conflict = solver.conflict(problem, answer.result, &log);
    answer.explanation = to_text(answer.conflict, problem, false);
    return answer;
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", quote(identity->objective), error.what()));
  }
}

}  // namespace

ExitCode ampl(const Words& words) {
  std::string stub = words[0];
  if (stub.ends_with(".nl")) stub.resize(stub.size() - 3);
  const OutputFile file(stub + ".sol");
  std::optional<NlIdentity> identity;
  std::optional<Answer> answer;
  std::string outcome;
  try {
    const Result& result =
        answer.emplace(solve_stub(stub, {words.begin() + 2, words.end()}, identity)).result;
    outcome = to_string(result.status);
    if (!std::isnan(result.objective))
      outcome += fmt::format(", objective {:.10g}", result.objective);
    outcome += fmt::format(", {} iterations", result.totals.ip_iterations);
    if (!answer->explanation.empty()) outcome += fmt::format("\n{}", answer->explanation);
    for (const Note& note : result.notes) {
      if (note.text.starts_with("advice: ")) outcome += fmt::format("\n{}", printable(note.text));
    }
  } catch (const Error& error) {
    // The caller learns of a refusal from the file, which can be written once the sizes are known.
    if (!identity) throw;
    outcome = printable(error.what());
  }
  const std::string message = fmt::format("Reschur {}: {}", RESCHUR_VERSION, outcome);
  file.write(to_sol(*identity, message, answer ? &*answer : nullptr));
  fmt::print("{}\n", message);
  return success;
}

ExitCode ampl_options() {
  for (const Keyword& keyword : keywords) fmt::print("{:20}{}\n", keyword.name, keyword.help);
  fmt::print("\nAny key of the configuration is an option too; see reschur list.\n");
  return success;
}

}  // namespace reschur::cli
