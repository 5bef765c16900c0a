#include "reschur/core/validate_layouts.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "reschur/core/error.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur {
namespace {

/// How many entries each rank owns.
using Shares = std::vector<Index>;

Shares shares_of(const Layout& layout) {
  Shares shares(layout.communicator().size());
  for (int rank = 0; rank < std::ssize(shares); ++rank) {
    shares[rank] = layout.first(rank + 1) - layout.first(rank);
  }
  return shares;
}

/// "5 rows" on one rank, and "5 rows (3 + 2 by rank)" on several.
std::string describe_shares(const Shares& shares, std::string_view noun) {
  const std::string total =
      fmt::format("{} {}", std::reduce(shares.begin(), shares.end(), 0LL), noun);
  return fmt::format(
      "{}{}", total,
      shares.size() > 1 ? fmt::format(" ({} by rank)", fmt::join(shares, " + ")) : "");
}

/// The checks of one rank, which do not communicate.
class LayoutCheck {
 public:
  explicit LayoutCheck(const Communicator& communicator) : communicator_(communicator) {}

  void require_matrix(std::string_view name, const SparseMatrix& matrix,
                      const SparseMatrix* sound) const {
    if (&matrix.rows() == &SparseMatrix().rows()) {
      fail(fmt::format("{} is not set; a matrix without entries needs its layouts too", name));
    }
    require_ranks(name, matrix.rows());
    require_ranks(name, matrix.columns());
    if (matrix.dense() != nullptr || (sound != nullptr && &sound->rows() == &matrix.rows())) return;
    const CompressedMatrix& rows = matrix.local_rows();
    if (rows.lines() != matrix.rows().size()) {
      fail(fmt::format("{} holds {} rows, but its layout has {}", name, rows.lines(),
                       matrix.rows().size()));
    }
    if (rows.starts.front() != 0 || !std::ranges::is_sorted(rows.starts) ||
        rows.starts.back() != rows.entries() || rows.values.size() != rows.indices.size()) {
      fail(
          fmt::format("the starts of {} must rise from 0 to the number of its indices and of its "
                      "values, which are {} and {}",
                      name, rows.indices.size(), rows.values.size()));
    }
    const Index columns = matrix.columns().global_size();
    for (const Index column : rows.indices) {
      if (column >= 0 && column < columns) continue;
      fail(fmt::format("{} has the column index {}, but {} columns", name, column, columns));
    }
  }

  /// `given` is each rank's own count, which differs from the layout's if they pass different
  /// matrices.
  void require_agreement(const Layout& layout, const Shares& given, std::string_view noun) const {
    if (shares_of(layout) == given) return;
    fail(fmt::format("a has {}, but the ranks together give it {}",
                     describe_shares(shares_of(layout), noun), describe_shares(given, noun)));
  }

  void require_same(std::string_view name, const Layout& layout, std::string_view noun,
                    const Layout& of_a, std::string_view noun_of_a) const {
    // A vector that has nothing to hold may be left default-constructed.
    if (layout.global_size() == 0 && of_a.global_size() == 0) return;
    if (layout.global_size() > 0) require_ranks(name, layout);
    if (communicator_.is_distributed() ? shares_of(layout) == shares_of(of_a)
                                       : layout.size() == of_a.size()) {
      return;
    }
    fail(fmt::format("{} has {}, but a has {}", name, describe_shares(shares_of(layout), noun),
                     describe_shares(shares_of(of_a), noun_of_a)));
  }

  void require_ranks(std::string_view name, const Layout& layout) const {
    const Communicator& own = layout.communicator();
    if (own.size() == communicator_.size() && own.rank() == communicator_.rank()) return;
    fail(
        fmt::format("the problem and the solver are on different communicators: this is rank {} of "
                    "{} for {}, and rank {} of {} for the solver",
                    own.rank(), own.size(), name, communicator_.rank(), communicator_.size()));
  }

 private:
  [[noreturn]] void fail(const std::string& message) const {
    if (!communicator_.is_distributed()) throw Error(message);
    throw Error(fmt::format("on rank {}, {}", communicator_.rank(), message));
  }

  const Communicator& communicator_;
};

}  // namespace

void validate_layouts(const DistributedProblem& problem, const Communicator& communicator,
                      const SparseMatrix* sound_q, const SparseMatrix* sound_a) {
  const LayoutCheck check(communicator);
  together(communicator, [&] {
    check.require_matrix("a", problem.a, sound_a);
    check.require_matrix("q", problem.q, sound_q);
  });
  const Layout& rows = problem.a.rows();
  const Layout& columns = problem.a.columns();
  if (communicator.is_distributed()) {
    const Shares given_rows = communicator.gather_all(Shares{rows.size()});
    const Shares given_columns = communicator.gather_all(Shares{columns.size()});
    communicator.agree([&] {
      check.require_agreement(rows, given_rows, "rows");
      check.require_agreement(columns, given_columns, "columns");
    });
  }
  together(communicator, [&] {
    check.require_same("q", problem.q.rows(), "rows", columns, "columns");
    check.require_same("q", problem.q.columns(), "columns", columns, "columns");
    check.require_same("c", problem.c.layout(), "entries", columns, "columns");
    check.require_same("lower", problem.lower.layout(), "entries", columns, "columns");
    check.require_same("upper", problem.upper.layout(), "entries", columns, "columns");
    check.require_same("row_lower", problem.row_lower.layout(), "entries", rows, "rows");
    check.require_same("row_upper", problem.row_upper.layout(), "entries", rows, "rows");
    // The solve communicates through c, even if it is empty.
    check.require_ranks("c", problem.c.layout());
  });
}

}  // namespace reschur
