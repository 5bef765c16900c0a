// Config from YAML and back.

#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "reschur/core/config.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/line_reader.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

// Aliases can make a small file endless or enormous. These limits are far above what a
// configuration needs, and far below what would exhaust the stack or the memory.
constexpr int max_depth = 32;
constexpr int max_nodes = 10000;
constexpr std::size_t max_bytes = 1 << 20;

/// In {a: 0,5}, YAML takes the 5 for another key.
bool is_number(const std::string& word) { return parse_number(word).has_value(); }

/// Notes where a document starts, and if it holds anything.
struct DocumentProbe : YAML::EventHandler {
  using Mark = const YAML::Mark&;
  using Text = const std::string&;
  using Anchor = YAML::anchor_t;
  using Style = YAML::EmitterStyle::value;

  void OnDocumentStart(Mark mark) override { start = mark; }
  void OnScalar(Mark, Text, Anchor, Text) override { has_content = true; }
  void OnSequenceStart(Mark, Text, Anchor, Style) override { has_content = true; }
  void OnMapStart(Mark, Text, Anchor, Style) override { has_content = true; }
  void OnNull(Mark, Anchor) override {}
  void OnAlias(Mark, Anchor) override {}
  void OnSequenceEnd() override {}
  void OnMapEnd() override {}
  void OnDocumentEnd() override {}

  YAML::Mark start;
  bool has_content = false;
};

struct YamlText {
  std::string text;
  /// Likely causes of a syntax error that an editor does not show, as the end of a message.
  std::string hints;
};

class YamlReader {
 public:
  YamlReader(std::string source, bool has_lines, std::filesystem::path folder)
      : source_(std::move(source)), has_lines_(has_lines), folder_(std::move(folder)) {}

  /// Reads `yaml` as the value of `key`, which is empty for a whole configuration.
  Config read(const YamlText& yaml, const std::string& key) {
    try {
      require_one_document(yaml.text);
      const YAML::Node document = YAML::Load(yaml.text);
      if (key.empty() && !document.IsMap() && !document.IsNull()) {
        fail(document.Mark(), "",
             "expected keys with values, such as \"ipm: {tolerance: 1e-8}\"" + yaml.hints);
      }
      if (!document.IsNull()) visit(document, key, document.Mark(), 0);
    } catch (const YAML::Exception& error) {
      // Newer versions of yaml-cpp go on to quote the text.
      fail(error.mark, "", printable(error.msg.substr(0, error.msg.find('\n'))) + yaml.hints);
    }
    if (!key.empty() && nodes_ == 0) fail({}, key, "no value");
    return config_;
  }

 private:
  std::string place(const YAML::Mark& mark) const {
    if (!has_lines_ || mark.is_null()) return source_;
    return fmt::format("{}:{}:{}", source_, mark.line + 1, mark.column + 1);
  }

  [[noreturn]] void fail(const YAML::Mark& mark, const std::string& key,
                         const std::string& cause) const {
    throw Error(place(mark) + ": " + (key.empty() ? "" : printable(key) + ": ") + cause);
  }

  /// YAML::LoadAll would do, but it finds endless empty documents at a stray comma.
  void require_one_document(const std::string& text) const {
    std::istringstream stream(text);
    YAML::Parser parser(stream);
    for (int count = 0;; ++count) {
      DocumentProbe probe;
      if (!parser.HandleNextDocument(probe)) return;
      if (count > 0 && probe.has_content)
        fail(probe.start, "", "a second YAML document; only one is allowed");
      if (count > 1) fail(probe.start, "", "a stray comma, or several empty documents");
    }
  }

  void visit(const YAML::Node& node, const std::string& key, const YAML::Mark& mark, int depth) {
    if (depth > max_depth) fail(mark, "", fmt::format("nested deeper than {} levels", max_depth));
    if (++nodes_ > max_nodes) fail(mark, "", fmt::format("more than {} values", max_nodes));
    if (same_word(key, "plugins")) {
      read_plugins(node, mark);
    } else if (node.IsSequence() && same_word(key.substr(key.rfind('.') + 1), "candidates")) {
      read_names(node, key, mark);
    } else if (node.IsSequence()) {
      fail(mark, key, "a list is not allowed here");
    } else if (node.IsMap() && node.size() > 0) {
      read_map(node, key, depth);
    } else if (!key.empty()) {
      if (!node.IsScalar() && is_number(key.substr(key.rfind('.') + 1))) {
        fail(mark, "", "a stray number; write a decimal point, not a decimal comma");
      }
      if (config_.find(key) != nullptr) fail(mark, key, "the key is given twice");
      config_.set({key, node.IsScalar() ? node.Scalar() : "", place(mark)});
    }
  }

  void read_map(const YAML::Node& node, const std::string& key, int depth) {
    std::set<std::string> seen;
    for (const auto& item : node) {
      if (!item.first.IsScalar() || item.first.Scalar().empty()) {
        fail(item.first.Mark(), key, "a key must be a word");
      }
      const std::string child = (key.empty() ? "" : key + ".") + item.first.Scalar();
      if (!seen.insert(upper_case(child)).second)
        fail(item.first.Mark(), child, "the key is given twice");
      visit(item.second, child, item.first.Mark(), depth + 1);
    }
  }

  void read_plugins(const YAML::Node& node, const YAML::Mark& mark) {
    const auto add = [&](const YAML::Node& item) {
      if (!item.IsScalar() || item.Scalar().empty()) {
        fail(mark, "plugins", "expected a list of file names");
      }
      config_.add_plugin(folder_ / item.Scalar());
    };
    if (node.IsSequence()) {
      for (const auto& item : node) add(item);
    } else if (!node.IsNull()) {
      add(node);
    }
  }

  /// A list of names becomes one value, with commas between them.
  void read_names(const YAML::Node& node, const std::string& key, const YAML::Mark& mark) {
    std::string names;
    for (const auto& item : node) {
      if (!item.IsScalar()) fail(item.Mark(), key, "expected a name");
      names.append(names.empty() ? "" : ", ").append(item.Scalar());
    }
    if (config_.find(key) != nullptr) fail(mark, key, "the key is given twice");
    config_.set({key, names, place(mark)});
  }

  std::string source_;
  bool has_lines_;
  std::filesystem::path folder_;
  Config config_;
  int nodes_ = 0;
};

/// In UTF-8, and with the tabs that YAML forbids in indentation turned into eight spaces.
YamlText plain_text(LineReader& lines) {
  std::string text;
  // The first line that has each of these, or 0.
  int tabs = 0;
  int spaces = 0;
  int no_break_space = 0;
  int fence = 0;
  for (int number = 1; const auto line = lines.next(); ++number) {
    const std::string_view indent = line->substr(0, line->find_first_not_of(" \t"));
    const std::string rest = to_utf8(line->substr(indent.size()));
    text.append(indent.size() + 7 * std::ranges::count(indent, '\t'), ' ');
    text.append(rest).append("\n");

    const std::string_view content = std::string_view(rest).substr(0, rest.find('#'));
    const auto note = [&](int& first, std::string_view part, std::string_view sought) {
      if (first == 0 && !content.empty() && part.find(sought) != std::string_view::npos)
        first = number;
    };
    note(tabs, indent, "\t");
    note(spaces, indent, " ");
    note(no_break_space, content, "\xC2\xA0");
    note(fence, content.substr(0, 3), "```");
  }
  std::string hints;
  if (tabs > 0 && spaces > 0)
    hints += fmt::format("; line {} is indented with a tab and line {} with spaces", tabs, spaces);
  if (no_break_space > 0) hints += fmt::format("; line {} has a no-break space", no_break_space);
  if (fence > 0) hints += fmt::format("; line {} is a Markdown fence", fence);
  return {text, hints};
}

}  // namespace

Config Config::from_file(const std::filesystem::path& path) {
  LineReader lines(path, {.line = max_bytes, .total = max_bytes});
  return YamlReader(lines.name(), true, path.parent_path()).read(plain_text(lines), "");
}

Config Config::from_yaml(const std::string& text, const std::string& source) {
  LineReader lines(source, text);
  return YamlReader(source, true, {}).read(plain_text(lines), "");
}

Config& Config::assign(const std::string& assignment) {
  const std::size_t equals = assignment.find('=');
  if (equals == 0 || equals == std::string::npos) {
    throw Error("--set " + quote(assignment) + ": expected KEY=VALUE");
  }
  return merge(YamlReader("--set", false, {})
                   .read({assignment.substr(equals + 1)}, assignment.substr(0, equals)));
}

std::string Config::to_yaml() const {
  YAML::Node root(YAML::NodeType::Map);
  for (const auto& library : plugins_) root["plugins"].push_back(library.string());
  for (const Entry& entry : entries_) {
    YAML::Node node = root;
    std::string_view rest = entry.key;
    for (std::size_t dot = 0; (dot = rest.find('.')) != std::string_view::npos;) {
      YAML::Node child = node[std::string(rest.substr(0, dot))];
      if (!child.IsMap()) child = YAML::Node(YAML::NodeType::Map);
      node.reset(child);
      rest.remove_prefix(dot + 1);
    }
    node[std::string(rest)] = entry.value;
  }
  return YAML::Dump(root) + "\n";
}

}  // namespace reschur
