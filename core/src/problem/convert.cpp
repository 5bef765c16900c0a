#include "reschur/core/convert.hpp"

#include <cstring>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {
namespace {

CompressedMatrix cleaned(CompressedMatrix matrix, Index lines) {
  matrix.starts.resize(lines + 1, 0);
  sort_and_merge(matrix);
  drop_zeros(matrix);
  return matrix;
}

CompressedMatrix made_whole(CompressedMatrix given, Symmetry symmetry, Index size) {
  CompressedMatrix q = cleaned(std::move(given), size);
  if (symmetry == Symmetry::whole) return q;
  std::vector<Triplet> triplets = to_triplets(q);
  bool above = false;
  bool below = false;
  for_each_entry(q, [&](Index column, Index row, double value) {
    above = above || row < column;
    below = below || row > column;
    if (row != column) triplets.push_back({row, column, value});
  });
  if (above && below) {
    throw Error("Q is declared as a triangle, but has entries on both sides of its diagonal");
  }
  return compress(triplets, size);
}

template <class T>
bool same_bytes(std::span<const T> one, std::span<const T> other) {
  if (one.size() != other.size() || one.size() > std::numeric_limits<Index>::max()) return false;
  // A comparison is some times quicker than the loops that for_ranges() is for.
  constexpr std::ptrdiff_t entries_per_unit = 8;
  const int parts = loop_threads(std::ssize(one) / entries_per_unit);
  const auto compare = [&](int part) {
    const Index begin = split_point(0, static_cast<Index>(one.size()), part, parts);
    const Index end = split_point(0, static_cast<Index>(one.size()), part + 1, parts);
    return begin == end || std::memcmp(&one[begin], &other[begin], (end - begin) * sizeof(T)) == 0;
  };
  return fold_parts(parts, compare, std::logical_and());
}

bool same_arrays(CompressedView one, CompressedView other) {
  return same_bytes(one.values, other.values) && same_bytes(one.starts, other.starts) &&
         same_bytes(one.indices, other.indices);
}

bool has_arrays(const SparseMatrix& matrix, CompressedView lines) {
  return matrix.dense() != nullptr ? matrix.dense()->has_rows(lines)
                                   : same_arrays(view_of(matrix.local_rows()), lines);
}

void copy_arrays(CompressedView from, CompressedMatrix& to) {
  to.starts.assign(from.starts.begin(), from.starts.end());
  to.indices.assign(from.indices.begin(), from.indices.end());
  to.values.assign(from.values.begin(), from.values.end());
}

SparseMatrix convert_hessian(CompressedView columns, Symmetry symmetry, const Layout& variables) {
  const Index size = variables.size();
  if (std::ssize(columns.starts) == size + 1) {
    auto dense = detail::DenseSymmetric::from(columns, symmetry == Symmetry::triangle);
    if (dense) return {variables, std::move(*dense)};
  }
  validate_arrays("q", columns, size, size);
  CompressedMatrix copy = reserve_matrix(columns.values.size());
  copy_arrays(columns, copy);
  return {variables, variables, made_whole(std::move(copy), symmetry, size)};
}

SparseMatrix convert_rows(CompressedView columns, const Layout& rows, const Layout& variables) {
  validate_arrays("a", columns, rows.size(), variables.size());
  return {rows, variables, cleaned(transpose(columns, rows.size()), rows.size())};
}

}  // namespace

CompressedMatrix whole_hessian(const Problem& problem) {
  return made_whole(copy_matrix(problem.q), problem.q_symmetry, problem.columns());
}

/// The solver has A by columns, and a symmetric Q's rows will do.
const std::optional<SparseMatrix>& Converter::find_exact(Source& source, CompressedView given) {
  if (source.exact || (&source == &q_ && symmetry_ != Symmetry::whole)) return source.exact;
  SparseMatrix lines = &source == &q_ ? problem_.q : problem_.a.transposed();
  if (has_arrays(lines, given)) source.exact = std::move(lines);
  return source.exact;
}

bool Converter::is_known(Source& source, CompressedView given) {
  if (source.exact) return has_arrays(*source.exact, given);
  return source.arrays ? same_arrays(view_of(*source.arrays), given)
                       : find_exact(source, given).has_value();
}

void Converter::follow(Source& source, const Given& given, bool will_compare) {
  const bool comes_again = source.is_converted;
  if (comes_again && (!given || is_known(source, *given))) return;
  source.is_converted = false;
  source.exact.reset();
  if (&source == &q_) {
    problem_.q = convert_hessian(given.value(), symmetry_, problem_.c.layout());
  } else {
    problem_.a = convert_rows(given.value(), problem_.row_lower.layout(), problem_.c.layout());
  }
  if (comes_again && will_compare && !find_exact(source, *given)) {
    copy_arrays(*given, source.arrays ? *source.arrays : source.arrays.emplace());
  } else {
    source.arrays.reset();
  }
  source.is_converted = true;
}

const DistributedProblem& Converter::convert(const Problem& problem, Given q, Given a,
                                             bool will_compare) {
  validate_sizes(problem);
  if (!q_.is_converted || problem_.c.size() != problem.columns()) {
    q_ = a_ = {};
    problem_.c = problem_.lower = problem_.upper = Vector(Layout(problem.columns()));
  }
  if (!a_.is_converted || problem_.row_lower.size() != problem.rows()) {
    a_ = {};
    problem_.row_lower = problem_.row_upper = Vector(Layout(problem.rows()));
  }
  if (std::exchange(symmetry_, problem.q_symmetry) != problem.q_symmetry) q_ = {};
  follow(q_, q, will_compare);
  follow(a_, a, will_compare);
  std::ranges::copy(problem.c, problem_.c.local().begin());
  std::ranges::copy(problem.row_lower, problem_.row_lower.local().begin());
  std::ranges::copy(problem.row_upper, problem_.row_upper.local().begin());
  std::ranges::copy(problem.lower, problem_.lower.local().begin());
  std::ranges::copy(problem.upper, problem_.upper.local().begin());
  problem_.constant = problem.constant;
  problem_.sense = problem.sense;
  problem_.names = names_of(problem);
  return problem_;
}

}  // namespace reschur
