#include "reschur/krylov/replay.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <utility>

#include "dump/dump.hpp"
#include "dump/matrix_market.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/line_reader.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

namespace fs = std::filesystem;
using Call = Replay::Call;

/// Scaling rounds the two triangles of Q apart by a few machine epsilons. This is far above that,
/// and far below what a missing triangle gives.
constexpr double asymmetry_tolerance = 1e-8;

class IndexReader {
 public:
  explicit IndexReader(const fs::path& path) : folder_(path.parent_path()), lines_(path) {}

  void read(std::vector<Call>& calls, std::vector<std::vector<fs::path>>& files) {
    if (!next_words() || words_.size() != 2 || !same_word(words_[0], "format")) {
      lines_.fail(fmt::format("expected \"format {}\" before anything else", Dump::format));
    }
    if (parse_number(words_[1]) != Dump::format) {
      lines_.fail(fmt::format("the format is {}, but this release reads format {}",
                              quote(words_[1]), Dump::format));
    }
    while (next_words()) calls.push_back(read_call(files.emplace_back()));
    std::map<int, Call::Kind> next;
    for (auto call = calls.rbegin(); call != calls.rend(); ++call) {
      call->is_last = !next.contains(call->solver);
      call->ends_system = call->kind != Call::Kind::attach &&
                          (call->is_last || next[call->solver] != Call::Kind::solve);
      next[call->solver] = call->kind;
    }
  }

 private:
  Call read_call(std::vector<fs::path>& files) {
    Call call;
    if (has_form("attach", "SOLVER Q_FILE A_FILE")) {
      call = {Call::Kind::attach, solver()};
      files = {file(2), file(3)};
    } else if (has_form("prepare", "SOLVER FILE PRIMAL_REGULARIZATION DUAL_REGULARIZATION")) {
      call = {Call::Kind::prepare, solver(), regularization(3), regularization(4)};
      files = {file(2)};
      if (!is_prepared_.contains(call.solver)) lines_.fail("this solver has had no attach line");
    } else if (has_form("solve", "SOLVER FILE")) {
      call = {Call::Kind::solve, solver()};
      files = {file(2)};
      if (!is_prepared_[call.solver]) lines_.fail("this solver needs a prepare line first");
    } else {
      lines_.fail("unknown call " + quote(words_[0]) +
                  suggest(words_[0], {"attach", "prepare", "solve"}, "calls"));
    }
    is_prepared_[call.solver] = call.kind != Call::Kind::attach;
    return call;
  }

  bool next_words() {
    while (const auto line = lines_.next()) {
      matrix_market::split_words(line->substr(0, line->find('#')), words_);
      if (!words_.empty()) return true;
    }
    return false;
  }

  bool has_form(std::string_view name, std::string_view operands) const {
    if (!same_word(words_[0], name)) return false;
    if (std::ssize(words_) != 2 + std::ranges::count(operands, ' ')) {
      lines_.fail(fmt::format("expected \"{} {}\"", name, operands));
    }
    return true;
  }

  int solver() const {
    const double number = parse_number(words_[1]).value_or(0);
    if (!(number >= 1 && number <= std::numeric_limits<int>::max()) ||
        number != std::floor(number)) {
      lines_.fail("the solver must be a positive whole number, not " + quote(words_[1]));
    }
    return static_cast<int>(number);
  }

  double regularization(std::size_t k) const {
    const double number = parse_number(words_[k]).value_or(NAN);
    if (std::isnan(number)) lines_.fail(not_a_number(words_[k]));
    if (number < 0 || std::isinf(number)) {
      lines_.fail("a regularisation must be finite and not negative, not " + quote(words_[k]));
    }
    return number;
  }

  fs::path file(std::size_t k) const {
    fs::path path = folder_ / words_[k];
    std::error_code ignored;
    if (!fs::is_regular_file(path, ignored)) lines_.fail("there is no file " + quote(words_[k]));
    return path;
  }

  fs::path folder_;
  LineReader lines_;
  std::vector<std::string_view> words_;
  /// For each solver that has been attached.
  std::map<int, bool> is_prepared_;
};

void require_symmetric_q(const matrix_market::Matrix& q, const fs::path& path) {
  const auto fail = [&](const std::string& cause) {
    throw Error(printable(path.string()) + ": " + cause);
  };
  if (q.rows != q.columns)
    fail(fmt::format("Q is {} by {}, but must be square", q.rows, q.columns));
  const CompressedMatrix rows = compress(q.entries, q.rows);
  for_each_entry(rows, [&](Index i, Index j, double value) {
    const Index place = find_entry(rows, j, i);
    const double mirror = place < 0 ? 0 : rows.values[place];
    if (std::abs(value - mirror) <= asymmetry_tolerance * std::abs(value)) return;
    fail(fmt::format(
        "Q is not symmetric: entry ({0}, {1}) is {2}, and ({1}, {0}) is {3}; a file with one "
        "triangle must say \"symmetric\" in its first line",
        i + 1, j + 1, value, mirror));
  });
}

KktSystem read_system(const std::vector<fs::path>& files, const Communicator& communicator) {
  matrix_market::Matrix q;
  matrix_market::Matrix a;
  communicator.agree([&] {
    if (!communicator.is_root()) return;
    q = matrix_market::read(files[0], {});
    require_symmetric_q(q, files[0]);
    a = matrix_market::read(files[1], {.columns = q.rows, .reason = "A has as many columns as Q"});
  });
  const Layout variables = Layout::even(communicator.broadcast_value(q.rows), communicator);
  const Layout rows = Layout::even(communicator.broadcast_value(a.rows), communicator);
  const SparseMatrix hessian = assemble(variables, variables, q.entries);
  return {hessian, assemble(rows, variables, a.entries)};
}

/// The columns of a file with a row for each of the system's.
std::vector<KktVector> read_columns(const std::vector<fs::path>& files, const KktSystem& system,
                                    matrix_market::Demands demands) {
  const Communicator& communicator = system.communicator();
  const Index n = system.a.columns().global_size();
  demands.rows = n + system.a.rows().global_size();
  // A run may hand over infinities, such as the tolerance of an entry that does not matter.
  demands.finite = false;
  std::vector<std::vector<double>> whole(demands.columns);
  communicator.agree([&] {
    if (!communicator.is_root()) return;
    const matrix_market::Matrix matrix = matrix_market::read(files[0], demands);
    for (std::vector<double>& column : whole) column.resize(demands.rows);
    for (const Triplet& entry : matrix.entries) whole[entry.index][entry.line] += entry.value;
  });
  std::vector<KktVector> columns;
  for (const std::span<const double> column : whole) {
    KktVector& v = columns.emplace_back(system.make_vector());
    const Index split = communicator.is_root() ? n : 0;
    v.x.layout().scatter(column.first(split), v.x.local());
    v.y.layout().scatter(column.subspan(split), v.y.local());
  }
  return columns;
}

/// Makes one solver's calls.
class Player {
 public:
  explicit Player(const KktSolver& prototype) : solver_(prototype.sibling()) {}

  void attach(KktSystem system) {
    const Stopwatch stopwatch;
    solver_.attach(std::move(system));
    attach_seconds_ += stopwatch.seconds();
  }

  void prepare(const Call& call, const std::vector<fs::path>& files, int number) {
    KktSystem& system = solver_.system();
    const std::vector<KktVector> theta = read_columns(
        files, system,
        {.columns = 1, .reason = "theta1, then theta2, in one column", .nonnegative_column = 0});
    system.theta1 = theta[0].x;
    system.theta2 = theta[0].y;
    system.primal_regularization = call.primal_regularization;
    system.dual_regularization = call.dual_regularization;
    current_ = {.number = number,
                .solver = call.solver,
                .prepared = solver_.prepare(),
                .report = KktReport()};
  }

  void solve(const std::vector<fs::path>& files) {
    std::vector<KktVector> columns =
        read_columns(files, solver_.system(),
                     {.columns = 3,
                      .reason = "the right side, the tolerances and the starting guess",
                      .nonnegative_column = 1});
    ++current_.solves;
    if (!solver_.is_prepared() ||
        solver_.solve(columns[0], columns[1], columns[2]).outcome != KrylovOutcome::converged) {
      ++current_.failures;
    }
  }

  const ReplayedSystem& finish_system() {
    current_.report = solver_.report();
    current_.report.setup_seconds += std::exchange(attach_seconds_, 0);
    return current_;
  }

 private:
  KktSolver solver_;
  ReplayedSystem current_;
  double attach_seconds_ = 0;
};

}  // namespace

Replay::Replay(const fs::path& folder, const Communicator& communicator)
    : communicator_(communicator), index_(folder / Dump::index_name) {
  communicator.agree([&] {
    if (!communicator.is_root()) return;
    if (std::error_code ignored; !fs::exists(index_, ignored)) {
      throw Error(fmt::format("{}: expected a folder with a {}, as --set dump=FOLDER writes",
                              printable(folder.string()), Dump::index_name));
    }
    IndexReader(index_).read(calls_, files_);
  });
  communicator.broadcast(calls_);
  files_.resize(calls_.size());
}

std::vector<fs::path> Replay::files() const {
  std::vector<fs::path> all{index_};
  for (const auto& named : files_) all.insert(all.end(), named.begin(), named.end());
  return all;
}

void Replay::run(const KktSolver& prototype,
                 const std::function<void(const ReplayedSystem&)>& show) const {
  std::map<int, Player> players;
  int systems = 0;
  for (std::size_t k = 0; k < calls_.size(); ++k) {
    const Call& call = calls_[k];
    Player& player = players.try_emplace(call.solver, prototype).first->second;
    switch (call.kind) {
      case Call::Kind::attach:
        player.attach(read_system(files_[k], communicator_));
        break;
      case Call::Kind::prepare:
        player.prepare(call, files_[k], systems++);
        break;
      case Call::Kind::solve:
        player.solve(files_[k]);
    }
    if (call.ends_system) show(player.finish_system());
    if (call.is_last) players.erase(call.solver);
  }
}

}  // namespace reschur
