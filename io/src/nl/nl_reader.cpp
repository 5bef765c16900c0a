// The segments of an .nl file. Nothing is sized by the header alone, so memory follows the file's
// length.

#include <fmt/core.h>

#include <cmath>
#include <fstream>
#include <sstream>
#include <unordered_set>
#include <utility>

#include "nl/nl_expressions.hpp"
#include "nl/nl_header.hpp"
#include "reschur/core/text.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {
namespace {

/// Where a name is not given, it is the one that AMPL knows the thing by.
class NlNames {
 public:
  explicit NlNames(const char* generic) : generic_(generic) {}

  void set(Index k, std::string_view name) {
    if (!name.empty()) names_.emplace(k, to_utf8(name));
  }

  std::string operator[](Index k) const {
    const auto found = names_.find(k);
    return found != names_.end() ? found->second : fmt::format("{}[{}]", generic_, k + 1LL);
  }

  std::vector<std::string> list(Index count) const {
    std::vector<std::string> all(count);
    for (Index k = 0; k < count; ++k) all[k] = (*this)[k];
    return all;
  }

 private:
  const char* generic_;
  std::unordered_map<Index, std::string> names_;
};

std::vector<std::string> lines_of(const std::filesystem::path& path) {
  std::vector<std::string> names;
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return names;
  LineReader lines(path);
  while (const auto line = lines.next()) names.emplace_back(*line);
  return names;
}

class NlReader {
 public:
  NlReader(const NlHeader& header, NlTokens& tokens, const ReadOptions& options)
      : header_(header),
        n_(header.identity.variables),
        m_(header.identity.rows),
        tokens_(tokens),
        options_(options),
        expressions_(tokens, n_) {}

  /// Files of another length are left over from another model.
  void read_names(std::filesystem::path path) {
    const std::vector<std::string> columns = lines_of(path.replace_extension(".col"));
    const std::vector<std::string> rows = lines_of(path.replace_extension(".row"));
    for (Index j = 0; j < n_ && std::ssize(columns) == n_; ++j) variables_.set(j, columns[j]);
    if (std::ssize(rows) != 0LL + m_ + header_.objectives) return;
    for (Index i = 0; i < std::ssize(rows); ++i)
      i < m_ ? rows_.set(i, rows[i]) : objectives_.set(i - m_, rows[i]);
  }

  Problem read() {
    while (const auto letter = tokens_.letter()) read_segment(*letter);
    if (std::ssize(problem_.lower) != n_ || std::ssize(problem_.row_lower) != m_ ||
        std::ssize(bodies_) != m_ || (header_.objectives > 0 && !has_objective_) ||
        jacobian_entries_ < header_.jacobian_entries ||
        gradient_entries_ < header_.gradient_entries) {
      tokens_.fail("the file is cut short: it lacks segments that its header counts");
    }
    check_integers();
    if (header_.objectives > 1) warn("only the first objective is used, " + quote(objective()));
    return finish();
  }

  std::string objective() const { return objectives_[0]; }

 private:
  void read_segment(char letter) {
    switch (letter) {
      case 'C':
        return read_body();
      case 'O':
        return read_objective();
      case 'V':
        return expressions_.define();
      case 'r':
        return read_bounds(m_, rows_, problem_.row_lower, problem_.row_upper);
      case 'b':
        return read_bounds(n_, variables_, problem_.lower, problem_.upper);
      case 'J':
      case 'G':
        return read_linear_part(letter == 'J');
      case 'x':
      case 'd':  // Starting values. An interior point method does better from its own.
        require_first(letter);
        return skip_pairs(tokens_.count(), true);
      case 'k':
        require_first('k');
        for (Index k = tokens_.count(); k > 0; --k) tokens_.integer();
        return;
      case 'S':
        return read_suffix();
      case 'F':
        return tokens_.fail(
            "the model calls an external function, and only quadratic programs are solved");
      case 'L':
        return tokens_.fail("the model has a logical constraint, and only linear ones are solved");
      default:
        tokens_.fail("there is no segment " + quote({&letter, 1}));
    }
  }

  void require_first(char letter, std::optional<Index> number = {}) {
    if (segments_.insert(256LL * number.value_or(0) + letter).second) return;
    tokens_.fail(fmt::format("the segment {}{} is given twice", letter,
                             number ? std::to_string(*number) : ""));
  }

  void read_body() {
    const Index i = tokens_.index(m_, "row");
    rows_.set(i, tokens_.comment());
    Polynomial body = expressions_.read();
    if (body.collect() == 2) body.flaw = "is quadratic";
    if (!body.flaw.empty())
      tokens_.fail(fmt::format("row {} {}, and only linear constraints are solved", quote(rows_[i]),
                               body.flaw));
    if (!bodies_.emplace(i, 0).second)
      tokens_.fail(fmt::format("row {} is given twice", quote(rows_[i])));
    for (const Triplet& term : body.terms) {
      if (term.index < 0) bodies_[i] = term.value;
      if (term.index >= 0) constraints_.push_back({term.index, i, term.value});
    }
  }

  void read_objective() {
    const Index k = tokens_.index(header_.objectives, "objective");
    require_first('O', k);
    const bool maximizes = tokens_.integer() != 0;
    objectives_.set(k, tokens_.comment());
    Polynomial sum = expressions_.read();
    if (k > 0) return;
    if (!sum.flaw.empty())
      tokens_.fail(fmt::format("the objective {} {}, and only quadratic ones are solved",
                               quote(objective()), sum.flaw));
    has_objective_ = true;
    problem_.sense = maximizes ? Sense::maximize : Sense::minimize;
    sum.collect();
    for (const auto [i, j, value] : sum.terms) {
      if (j < 0) problem_.constant = value;
      if (i < 0 && j >= 0) costs_.emplace_back(j, value);
      if (i >= 0) hessian_.insert(hessian_.end(), {{i, j, value}, {j, i, value}});
    }
  }

  void read_bounds(Index count, NlNames& names, std::vector<double>& lower,
                   std::vector<double>& upper) {
    if (!lower.empty()) tokens_.fail("these bounds are given twice");
    for (Index k = 0; k < count; ++k) {
      const char kind = tokens_.letter().value_or(' ');
      names.set(k, tokens_.comment());
      if (kind == '5')
        tokens_.fail(fmt::format(
            "row {} is a complementarity condition, and only linear constraints are solved",
            quote(names[k])));
      if (kind < '0' || kind > '4')
        tokens_.fail(kind == ' ' ? "the file is cut short"
                                 : "expected the kind of a bound, from 0 to 4");
      // In that order: a range, an upper bound, a lower one, none, and a fixed value.
      lower.push_back(kind == '1' || kind == '3' ? -infinity : tokens_.real());
      upper.push_back(kind == '4' ? lower.back() : kind <= '1' ? tokens_.real() : infinity);
    }
  }

  void read_linear_part(bool is_row) {
    const Index i = tokens_.index(is_row ? m_ : header_.objectives, is_row ? "row" : "objective");
    require_first(is_row ? 'J' : 'G', i);
    const Index count = tokens_.count();
    (is_row ? jacobian_entries_ : gradient_entries_) += count;
    for (Index k = 0; k < count; ++k) {
      const Index j = tokens_.index(n_, "variable");
      const double value = tokens_.real();
      if (is_row) constraints_.push_back({j, i, value});
      if (!is_row && i == 0) costs_.emplace_back(j, value);
    }
  }

  void read_suffix() {
    constexpr long long has_reals = 4;
    const long long kind = tokens_.integer();
    const Index count = tokens_.count();
    if (const std::string name = tokens_.word(); name == "sosno" || name == "sos")
      relax("the model has special ordered sets");
    skip_pairs(count, (kind & has_reals) != 0);
  }

  void skip_pairs(Index count, bool has_reals) {
    for (; count > 0; --count) {
      tokens_.integer();
      has_reals ? static_cast<void>(tokens_.real()) : static_cast<void>(tokens_.integer());
    }
  }

  void check_integers() {
    if (header_.integer_variable >= 0)
      relax(fmt::format("variable {} is integer", quote(variables_[header_.integer_variable])));
  }

  void relax(const std::string& fault) {
    if (!options_.relax_integrality)
      tokens_.fail(
          fault +
          ", and only continuous models are solved; --relax-integrality takes it as continuous");
    warn("the model's discrete parts are taken as continuous");
  }

  void warn(const std::string& text) const {
    if (options_.warn) options_.warn(text);
  }

  Problem finish() {
    if (constraints_.size() + hessian_.size() > std::numeric_limits<Index>::max())
      tokens_.fail("the model has more than 2147483647 entries");
    problem_.c.resize(n_);
    for (const auto& [j, value] : costs_) problem_.c[j] += value;
    for (auto* bounds :
         {&problem_.lower, &problem_.upper, &problem_.row_lower, &problem_.row_upper}) {
      for (double& bound : *bounds)
        bound = std::abs(bound) >= infinite_bound ? bound * infinity : bound;
    }
    for (const auto& [i, constant] : bodies_) {
      problem_.row_lower[i] -= constant;
      problem_.row_upper[i] -= constant;
    }
    drop_zeros(problem_.a = compress(constraints_, n_));
    problem_.q = compress(hessian_, n_);
    problem_.column_names = variables_.list(n_);
    problem_.row_names = rows_.list(m_);
    try {
      validate_values(distribute(problem_, {}));
    } catch (const Error& error) {
      tokens_.fail(error.what());
    }
    return std::move(problem_);
  }

  const NlHeader& header_;
  Index n_;
  Index m_;
  NlTokens& tokens_;
  const ReadOptions& options_;
  NlExpressions expressions_;
  NlNames variables_{"_svar"};
  NlNames rows_{"_scon"};
  NlNames objectives_{"_sobj"};

  Problem problem_;
  /// The constant in each row that has been read.
  std::unordered_map<Index, double> bodies_;
  /// The letter and number of each other segment that may come only once.
  std::unordered_set<long long> segments_;
  bool has_objective_ = false;
  std::vector<std::pair<Index, double>> costs_;
  /// Their lines are columns.
  std::vector<Triplet> constraints_;
  std::vector<Triplet> hessian_;
  long long jacobian_entries_ = 0;
  long long gradient_entries_ = 0;
};

/// All of a plain file that begins with a b. Nothing for any other.
std::string bytes_if_binary(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return {};
  std::ifstream file(path, std::ios::binary);
  std::ostringstream bytes;
  if (file.peek() == 'b') bytes << file.rdbuf();
  return std::move(bytes).str();
}

void require_text(const NlHeader& header, const LineReader& lines) {
  if (header.is_binary)
    lines.fail("a binary .nl file is read only as a plain file, without compression", 1);
}

}  // namespace

Problem read_nl(const std::filesystem::path& path, const ReadOptions& options,
                std::optional<NlIdentity>& identity) {
  std::string bytes = bytes_if_binary(path);
  std::size_t start = 0;
  for (int line = 0; line < NlHeader::lines; ++line)
    start = std::min(bytes.find('\n', start), bytes.size() - 1) + 1;
  const auto lines = bytes.empty() ? std::make_unique<LineReader>(path)
                                   : std::make_unique<LineReader>(printable(path.string()),
                                                                  bytes.substr(0, start));
  const NlHeader header(*lines);
  identity = header.identity;
  if (bytes.empty()) require_text(header, *lines);
  const auto tokens =
      bytes.empty() ? text_tokens(*lines) : binary_tokens(lines->name(), std::move(bytes), start);
  NlReader reader(header, *tokens, options);
  reader.read_names(path);
  Problem problem = reader.read();
  problem.name = to_utf8(path.stem().string());
  identity->objective = reader.objective();
  return problem;
}

Problem read_nl_text(LineReader& lines, const ReadOptions& options) {
  const NlHeader header(lines);
  require_text(header, lines);
  return NlReader(header, *text_tokens(lines), options).read();
}

}  // namespace reschur
