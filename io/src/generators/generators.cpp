// Indices start at 1 in this file, as in the formulas of docs/problems.md.

#include "reschur/io/generators.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "reschur/core/compressed.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"
#include "reschur/io/mesh_problems.hpp"

namespace reschur {
namespace {

class Draft {
 public:
  Draft(Index n, double lower, double upper) : n_(n) {
    problem_.c.assign(n, 0);
    problem_.lower.assign(n, lower);
    problem_.upper.assign(n, upper);
  }

  /// Starts a row, and returns its number.
  long long row(double lower, double upper) {
    problem_.row_lower.push_back(lower);
    problem_.row_upper.push_back(upper);
    return problem_.rows();
  }
  /// Adds to the latest row. Columns beyond n wrap round, here and in q().
  void a(long long column, double value) {
    a_.push_back({place(column), problem_.rows() - 1, value});
  }
  void q(long long i, long long j, double value) { q_.push_back({place(i), place(j), value}); }
  /// Adds ½ · weight · (Σ x_k)² to the objective.
  void square(const std::vector<long long>& terms, double weight) {
    for (const long long i : terms) {
      for (const long long j : terms) q(i, j, weight);
    }
  }

  Problem finish() {
    problem_.a = compress(a_, n_);
    problem_.q = compress(q_, n_);
    return std::move(problem_);
  }

 private:
  Index place(long long k) const { return static_cast<Index>((k - 1) % n_); }

  Index n_;
  Problem problem_;
  std::vector<Triplet> a_;
  std::vector<Triplet> q_;
};

void require(bool holds, const std::string& rule) {
  if (!holds) throw Error("this problem's number of variables must be " + rule);
}

Problem cvxqp(Index n, Index m, std::string_view suffix) {
  require(n >= 4, "at least 4");
  Draft draft(n, 0.1, 10);
  for (long long i = 1; i <= n; ++i) draft.square({i, 2 * i, 3 * i}, static_cast<double>(i));
  while (m-- > 0) {
    const long long i = draft.row(6, suffix.starts_with("-M") ? infinity : 6);
    draft.a(i, 1);
    draft.a(4 * i, 2);
    draft.a(5 * i, 3);
    if (suffix.ends_with("-D2")) draft.a(3 * i, 1);
    if (!suffix.ends_with("-D")) continue;
    for (const int multiple : {2, 3, 6, 7}) draft.a(multiple * i, 1);
  }
  return draft.finish();
}

/// The formula's x_k is variable k + 1.
Problem stcqp2(Index n, bool dense) {
  require(n >= 5 && std::has_single_bit(n - 1U), "a power of two plus 1, such as 1025");
  const int p = std::countr_zero(n - 1U);
  const Index blocks = (n - 1) / p;
  Draft draft(n, -2, 2);
  for (Index k = 1; k <= n; ++k) draft.q(k, k, 2);
  for (long long l = 1; l <= blocks; ++l) {
    std::vector<long long> terms;
    for (int i = 1; i <= p; ++i) {
      terms.push_back(l + (1LL << (i - 1)) + 1);
      draft.square(terms, 2);
      if (l % 2 == 0) continue;
      const long long row = draft.row(i, i);
      for (int j = 1; j <= i; ++j) draft.a((l - 1) * p + j + 1, 1);
      if (dense && row % 4 == 1) draft.a(n, 1);
    }
  }
  return draft.finish();
}

/// Q = H D H with the reflection H = I − 2yyᵀ/(yᵀy), which is D outside the support of y.
void add_reflected_diagonal(Draft& draft, Index n) {
  constexpr std::pair<double, double> entries[] = {
      {0.68971452, -0.3569732}, {0.13452678, 0.9871576},  {0.51234678, 0.5619363},
      {0.76591423, -0.1984624}, {0.20857854, 0.4653328},  {0.85672348, 0.7364367},
      {0.04356789, -0.4560378}, {0.44692743, -0.6457813}, {0.30136413, -0.0601357},
      {0.91367489, 0.1035624}};
  const auto d = [n](Index i) { return std::exp(3.0 * (i - 1) / (n - 1)); };
  std::map<Index, double> y;
  for (const auto& [z, value] : entries) y[static_cast<Index>(z * n + 1.1)] += value;
  double yy = 0;
  double ydy = 0;
  for (const auto& [i, value] : y) {
    yy += value * value;
    ydy += d(i) * value * value;
  }
  for (Index i = 1; i <= n; ++i) draft.q(i, i, d(i));
  for (const auto& [i, yi] : y) {
    for (const auto& [j, yj] : y) draft.q(i, j, yi * yj * (4 * ydy / yy - 2 * (d(i) + d(j))) / yy);
  }
}

Problem mosarqp1(Index n, bool dense) {
  const auto r = static_cast<Index>(std::lround(std::sqrt(n)));
  require(r * r == n && r % 2 == 0 && r >= 4, "the square of an even number from 4, such as 2500");
  const auto m = static_cast<Index>(8LL * n / 9);
  Draft draft(n, 0, infinity);
  add_reflected_diagonal(draft, n);
  for (Index i = 1; i <= m; ++i) {
    const Index k = (i - 1) / r + 1;
    const Index s = (i - 1) % r + 1;
    const Index first_negative = k <= m / r ? 3 : 2;
    draft.row(k == 1 ? (s == 1 || s == r ? 0.5 : 0) : (s >= first_negative ? -0.5 : 0), infinity);
    draft.a(i, 4);
    if (s > 1) draft.a(i - 1, -1);
    if (s < r) draft.a(i + 1, -1);
    if (k > 1) draft.a(i - r, -1);
    if (k < r) draft.a(i + r, -1);
    if (dense && i % 10 == 1) draft.a(n, 1);
  }
  Problem problem = draft.finish();
  // c = Qt, where t is −1 for the first variable and then alternates.
  for_each_entry(problem.q, [&](Index j, Index i, double value) {
    problem.c[i] += j % 2 == 0 ? -value : value;
  });
  return problem;
}

Problem qpband(Index n, bool dense) {
  require(n >= (dense ? 8 : 2), dense ? "at least 8" : "at least 2");
  Draft draft(n, 0, 2);
  for (Index i = 1; i <= n; ++i) {
    draft.q(i, i, 2);
    if (i > 1) draft.q(i, i - 1, -1);
    if (i < n) draft.q(i, i + 1, -1);
  }
  for (long long i = 1; i <= n / 2; ++i) {
    draft.row(1, infinity);
    draft.a(i, 1);
    draft.a(n / 2 + i, 1);
    if (!dense) continue;
    draft.a(1 + i * i % (n - 1), 1);
    draft.a(1 + i * i % (n - 7) * i % (n - 7), 1);
  }
  Problem problem = draft.finish();
  for (Index j = 0; j < n; ++j) problem.c[j] = -(j + 1.0) / n;
  return problem;
}

/// For one that is whole on this rank.
Problem in_arrays(const DistributedProblem& problem) {
  return {.q = problem.q.local_rows(),
          .c = problem.c.gather(),
          .constant = problem.constant,
          .a = transpose(problem.a.local_rows(), problem.c.size()),
          .row_lower = problem.row_lower.gather(),
          .row_upper = problem.row_upper.gather(),
          .lower = problem.lower.gather(),
          .upper = problem.upper.gather()};
}

Problem build(const std::string& name, Index n) {
  if (const auto mesh = generate_on_ranks(name, n, {})) return in_arrays(*mesh);
  const std::string family = name.substr(0, name.find('-'));
  const std::string suffix = name.substr(family.size());
  const auto size = [n](Index usual) { return n > 0 ? n : usual; };
  const std::vector<std::string> suffixes{"", "-D", "-M", "-D2", "-M-D", "-M-D2"};
  const auto variant = std::ranges::find(suffixes, suffix) - suffixes.begin();
  if (variant < std::ssize(suffixes)) {
    const Index count = size(20000);
    if (family == "CVXQP1") return cvxqp(count, count / 2, suffix);
    if (family == "CVXQP2") return cvxqp(count, count / 4, suffix);
    if (family == "CVXQP3") return cvxqp(count, 3 * (count / 4), suffix);
  }
  if (variant < 2) {
    if (family == "STCQP2") return stcqp2(size(16385), variant == 1);
    if (family == "MOSARQP1") return mosarqp1(size(22500), variant == 1);
    if (family == "QPBAND") return qpband(size(50000), variant == 1);
  }
  std::vector<std::string> names = paper_problems();
  names.insert(names.end(), mesh_problems().begin(), mesh_problems().end());
  throw Error("unknown problem " + quote(name) + suggest(name, names, "problems"));
}

}  // namespace

const std::vector<std::string>& paper_problems() {
  static const std::vector<std::string> names{
      "CVXQP1",     "CVXQP3",      "STCQP2",     "CVXQP1-M",  "CVXQP3-M", "MOSARQP1",
      "QPBAND",     "CVXQP1-D",    "CVXQP3-D",   "CVXQP3-D2", "STCQP2-D", "CVXQP1-M-D",
      "CVXQP3-M-D", "CVXQP3-M-D2", "MOSARQP1-D", "QPBAND-D"};
  return names;
}

Problem generate(std::string_view name, Index n) {
  require(n >= 0 && n <= 20000000, "positive, and at most 20000000");
  Problem problem = build(upper_case(name), n);
  problem.name = upper_case(name);
  return problem;
}

}  // namespace reschur
