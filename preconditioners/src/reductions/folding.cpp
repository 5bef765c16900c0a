#include "reductions/folding.hpp"

#include <cmath>

#include "random_sign.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// Rows are compared by their products with two vectors without structure. These agree to this
/// share of their terms if the rows are multiples, and otherwise almost never.
constexpr double fingerprint_tolerance = 1e-13;

/// Adds up value(mark) over each row's entries, where `marks` has one for each variable.
template <class Value>
Vector count_in_rows(const SparseMatrix& a, const Vector& marks, Value value) {
  Vector counts(a.rows());
  const CompressedMatrix& rows = a.local_rows();
  const auto fetched = a.fetch(marks);
  const auto slots = a.slots();
  for_lines(rows, [&](Index i) {
    double count = 0;
    for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) count += value(fetched[slots[p]]);
    counts[i] = count;
  });
  return counts;
}

/// What the column of each possible link has in its two rows.
struct RowPairs {
  RowPairs(const SparseMatrix& columns, const std::vector<Index>& links, const Vector& of_rows) {
    const auto fetched = columns.fetch(of_rows);
    for (const Index j : links) {
      const Index p = columns.local_rows().starts[j];
      values.emplace_back(fetched[columns.slots()[p]], fetched[columns.slots()[p + 1]]);
    }
  }
  std::vector<std::pair<double, double>> values;
};

/// Saves comparing the rows of a network, in which every column has two entries.
void drop_crowded(const KktSystem& system, std::vector<Index>& possible) {
  constexpr double most_in_a_row = 3;
  Vector marks(system.a.columns());
  for (const Index j : possible) marks[j] = 1;
  const Vector counts = count_in_rows(system.a, marks, std::identity());
  const auto fetched = system.a_transposed.fetch(counts);
  const auto slots = system.a_transposed.slots();
  const auto& starts = system.a_transposed.local_rows().starts;
  std::erase_if(possible, [&](Index j) { return fetched[slots[starts[j]]] > most_in_a_row; });
}

/// Of `possible`, whose columns have two entries, those that are links. Sets their ratios.
std::vector<Index> find_links(const KktSystem& system, const std::vector<Folding::Role>& roles,
                              const std::vector<Index>& possible, Vector& ratios) {
  const SparseMatrix& columns = system.a_transposed;
  const auto entries_of = [&](Index j) {
    const double* values = &columns.local_rows().values[columns.local_rows().starts[j]];
    return std::pair(values[0], values[1]);
  };
  // The rest of a row is the whole less the link, so the candidates do not depend on one another.
  std::vector<double> errors(possible.size());
  Vector probe(system.a.columns());
  Vector products(system.a.rows());
  for (int round = 0; round < 2; ++round) {
    for_indices(probe.size(), [&, first = probe.layout().first()](Index j) {
      const double angle = (first + j + 1.0) * (first + j + 1.0) * (round == 0 ? M_SQRT2 : M_E);
      const double size = 1 + angle - std::floor(angle);
      probe[j] = roles[j] == Folding::Role::slack ? 0 : size * random_sign(first + j, round);
    });
    system.a.apply(probe, products);
    const RowPairs sums(columns, possible, products);
    apply_magnitudes(system.a, probe, products);
    const RowPairs sizes(columns, possible, products);
    for (std::size_t k = 0; k < possible.size(); ++k) {
      const Index j = possible[k];
      const double first = sums.values[k].first - entries_of(j).first * probe[j];
      const double second = sums.values[k].second - entries_of(j).second * probe[j];
      if (round == 0) ratios[j] = second / first;
      errors[k] = std::abs(second - ratios[j] * first) /
                  (sizes.values[k].second + std::abs(ratios[j]) * sizes.values[k].first);
    }
  }
  // Where candidates share a row, the last one stays.
  probe.fill(0);
  for (std::size_t k = 0; k < possible.size(); ++k) {
    if (errors[k] < fingerprint_tolerance)
      probe[possible[k]] = probe.layout().first() + possible[k] + 1;
  }
  const CompressedMatrix& rows = system.a.local_rows();
  const auto numbers = system.a.fetch(probe);
  const auto slots = system.a.slots();
  for_lines(rows, [&](Index i) {
    products[i] = 0;
    for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
      products[i] = std::max(products[i], numbers[slots[p]]);
    }
  });
  const RowPairs last(columns, possible, products);
  std::vector<Index> links;
  for (std::size_t k = 0; k < possible.size(); ++k) {
    const double own = probe[possible[k]];
    if (own > 0 && last.values[k] == std::pair(own, own)) links.push_back(possible[k]);
  }
  return links;
}

}  // namespace

Folding::Folding(const KktSystem& system)
    : roles(system.theta1.size(), Role::kept), ratios(system.a.columns()) {
  const CompressedMatrix& columns = system.a_transposed.local_rows();
  const std::vector<bool> coupled = find_coupled(system.q);
  std::vector<Index> possible;
  for (Index j = 0; j < columns.lines(); ++j) {
    if (coupled[j]) continue;
    if (columns.length(j) == 1) roles[j] = Role::slack;
    if (columns.length(j) == 2) possible.push_back(j);
  }
  if (system.communicator().any(!possible.empty())) drop_crowded(system, possible);
  std::vector<Index> links;
  if (system.communicator().any(!possible.empty()))
    links = find_links(system, roles, possible, ratios);
  for (const Index j : links) roles[j] = Role::link;

  Vector marks(system.a.columns());
  for (Index j = 0; j < marks.size(); ++j) marks[j] = roles[j] != Role::kept ? 1 : 0;
  softeners = count_in_rows(system.a, marks, [](double mark) { return mark > 0; });
  term_lengths = Vector(system.a.rows());
  const Layout& rows = system.a.rows();
  for (Index i = 0; i < rows.size(); ++i) {
    term_lengths[i] = system.a.local_rows().length(i) - softeners[i];
  }
  std::vector<std::vector<Index>> outgoing(rows.communicator().size());
  for (const Index j : links) {
    const Index second = columns.indices[columns.starts[j] + 1];
    outgoing[rows.owner(second)].push_back(second);
  }
  for (const Index row : rows.communicator().exchange(std::move(outgoing))) {
    term_lengths[row - rows.first()] = 0;
  }
}

}  // namespace reschur
