#include "support/support.hpp"

#include <cstdlib>
#include <fstream>
#include <sstream>
#include "reschur/core/builtins.hpp"

namespace reschur::test {

Communicator& ranks() {
  static Communicator communicator;
  return communicator;
}

std::string error_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

Result solve(const Problem& problem, const std::string& yaml, Observer* observer) {
  const Config config = Config::from_yaml(yaml);
  Result result = Solver(config, make_registry(config), ranks()).solve(problem, observer);
  for (auto* part : {&result.x, &result.y, &result.z}) ranks().broadcast(*part);
  return result;
}

std::string notes(const Result& result) {
  std::string text;
  for (const Note& note : result.notes) text += note.text + "\n";
  return text;
}

Scratch::Scratch() {
  std::string pattern = std::filesystem::temp_directory_path() / "reschur-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("no scratch folder");
  folder_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

std::filesystem::path Scratch::write(const std::string& name, const std::string& bytes) const {
  std::ofstream(folder_ / name, std::ios::binary) << bytes;
  return folder_ / name;
}

std::string Scratch::read(const std::string& name) const {
  std::ostringstream text;
  text << std::ifstream(folder_ / name, std::ios::binary).rdbuf();
  return text.str();
}

std::string test_name(const ::testing::TestParamInfo<std::string>& info) {
  std::string name;
  for (const unsigned char letter : info.param) {
    if (std::isalnum(letter) != 0) {
      name += static_cast<char>(letter);
    } else if (!name.empty() && name.back() != '_') {
      name += '_';
    }
  }
  return name.empty() ? "default" : name;
}

bool is_built(const std::string& settings) {
  const Registry registry = make_registry();
  return std::ranges::none_of(registry.entries(), [&](const Registry::Entry& entry) {
    return !missing_library(entry).empty() && settings.find(entry.name) != std::string::npos;
  });
}

std::vector<std::string> only_built(std::vector<std::string> settings) {
  std::erase_if(settings, std::not_fn(is_built));
  return settings;
}

std::vector<std::string> builtin_names(std::string_view kind) {
  const Registry registry = make_registry();
  std::vector<std::string> names;
  for (const auto& entry : registry.entries()) {
    const bool needs_one_rank = entry.name == "dense" || entry.name == "condensed";
    if (needs_one_rank && ranks().is_distributed()) continue;
    if (entry.kind == kind && missing_library(entry).empty()) names.push_back(entry.name);
  }
  return names;
}

}  // namespace reschur::test
