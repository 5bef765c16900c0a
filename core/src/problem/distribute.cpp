#include <numeric>
#include "reschur/core/compressed.hpp"
#include "reschur/core/convert.hpp"
#include "reschur/core/ranks/partition.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {
namespace {

/// Sends each rank its rows of the root's matrix, with both kinds of indices as they are dealt.
SparseMatrix spread(const SparseMatrix& whole, const Deal& lines, const Deal& positions,
                    const Layout& rows, const Layout& columns) {
  const Communicator& ranks = rows.communicator();
  std::vector<std::vector<Index>> lengths(ranks.size());
  std::vector<std::vector<Index>> indices(ranks.size());
  std::vector<std::vector<double>> values(ranks.size());
  std::vector<Index> places(positions.origins.size());
  for (Index k = 0; k < std::ssize(places); ++k) places[positions.origins[k]] = k;
  for (int rank = 0; rank < ranks.size() && ranks.is_root(); ++rank) {
    const CompressedMatrix& all = whole.local_rows();
    for (Index place = rows.first(rank); place < rows.first(rank + 1); ++place) {
      const Index i = lines.origins.empty() ? place : lines.origins[place];
      lengths[rank].push_back(all.length(i));
      for (Index p = all.starts[i]; p < all.starts[i + 1]; ++p) {
        indices[rank].push_back(places.empty() ? all.indices[p] : places[all.indices[p]]);
        values[rank].push_back(all.values[p]);
      }
    }
  }
  CompressedMatrix own{ranks.exchange(std::move(lengths)), ranks.exchange(std::move(indices)),
                       ranks.exchange(std::move(values))};
  own.starts.push_back(0);
  std::exclusive_scan(own.starts.begin(), own.starts.end(), own.starts.begin(), 0);
  sort_and_merge(own);
  return {rows, columns, std::move(own)};
}

Vector spread(const std::vector<double>& root_values, const Deal& deal, const Layout& layout) {
  Vector result(layout);
  layout.scatter(deal.to_places(root_values), result.local());
  return result;
}

Layout layout_of(const Deal& deal, const Communicator& ranks) {
  std::vector<Index> shares = deal.shares;
  ranks.broadcast(shares);
  return Layout(shares[ranks.rank()], ranks);
}

Deal even_deal(Index count, int parts) {
  Deal deal{{}, std::vector<Index>(parts, count / parts)};
  for (int part = 0; part < count % parts; ++part) ++deal.shares[part];
  return deal;
}

/// `name` gives the model's own names.
std::function<std::string(Index)> by_places(std::function<std::string(Index)> name,
                                            const Deal& deal) {
  if (deal.origins.empty()) return name;
  return [name = std::move(name), &deal](Index place) { return name(deal.origins[place]); };
}

DistributedProblem on_one_rank(const Problem& problem) {
  Converter converter;
  converter.convert(problem);
  return std::move(converter.latest());
}

/// `choose` is called on the root with the whole problem, and fills in the partition.
template <class Choose>
DistributedProblem deal_out(const Problem& problem, const Communicator& ranks,
                            const Partition& partition, Choose choose) {
  DistributedProblem whole;
  ranks.agree([&] {
    if (ranks.is_root()) choose(whole = on_one_rank(problem));
  });
  const auto& [of_variables, of_rows] = partition;
  const Layout columns = layout_of(of_variables, ranks);
  const Layout rows = layout_of(of_rows, ranks);
  const Names names = names_of(problem);
  return {spread(whole.q, of_variables, of_variables, columns, columns),
          spread(problem.c, of_variables, columns),
          ranks.broadcast_value(problem.constant),
          ranks.broadcast_value(problem.sense),
          spread(whole.a, of_rows, of_variables, rows, columns),
          spread(problem.row_lower, of_rows, rows),
          spread(problem.row_upper, of_rows, rows),
          spread(problem.lower, of_variables, columns),
          spread(problem.upper, of_variables, columns),
          Names{by_places(names.column, of_variables), by_places(names.row, of_rows)}};
}

}  // namespace

DistributedProblem distribute(const Problem& problem, const Communicator& communicator) {
  if (!communicator.is_distributed()) return on_one_rank(problem);
  Partition even;
  return deal_out(problem, communicator, even, [&](const DistributedProblem& /*whole*/) {
    even = {even_deal(problem.columns(), communicator.size()),
            even_deal(problem.rows(), communicator.size())};
  });
}

DistributedProblem distribute(const Problem& problem, const Communicator& communicator,
                              Partition& partition) {
  if (!communicator.is_distributed()) return on_one_rank(problem);
  return deal_out(problem, communicator, partition, [&](const DistributedProblem& whole) {
    // Only the root can name a fault in the model's own terms.
    validate_values(whole);
    const auto has_size = [](const Deal& deal, Index size) {
      return !deal.shares.empty() && std::reduce(deal.shares.begin(), deal.shares.end()) == size;
    };
    if (has_size(partition.variables, problem.columns()) &&
        has_size(partition.rows, problem.rows()))
      return;
    partition = partition_graph(whole.q.local_rows(), whole.a.local_rows(), communicator.size());
  });
}

}  // namespace reschur
