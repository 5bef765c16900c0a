#include <fmt/core.h>

#include <algorithm>
#include <array>

#include <numeric>
#include "backends/backends.hpp"
#include "backends/gathered.hpp"
#include "backends/mumps_instance.hpp"
#include "ordering/ordering.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/mpi_session.hpp"
#include "reschur/core/products.hpp"

namespace reschur {
namespace {

// Values of INFOG(1), from the manual.
constexpr std::array failed_allocation{-5, -7, -13};
constexpr std::array small_workspace{-8, -9, -11, -14, -15, -17, -19, -20};
constexpr std::array singular_or_indefinite{-10, -40};

bool is_among(std::span<const int> statuses, int status) {
  return std::ranges::find(statuses, status) != statuses.end();
}

/// ICNTL(14) is the workspace beyond MUMPS's estimate, in per cent. It doubles on each failure,
/// plus a step so that it rises from zero too. A thousand times the estimate counts as out of
/// memory.
constexpr int spare_percent_step = 20;
constexpr int most_spare_percent = 100000;

/// MUMPS takes all that ICNTL(23) allows, at once. So it is allowed its own estimate with the spare
/// part and these megabytes, and more only after a failure.
constexpr double spare_megabytes = 16;

/// CNTL(1), by default. A quasi-definite matrix has a factor in any order, and without pivoting
/// that has half the entries. It is turned on only if the factor proves too inaccurate.
constexpr double pivot_threshold = 0.01;

/// MUMPS's cost beside a supernodal factor's. It keeps fronts and their stack as well as the
/// factor, and each call has a fixed cost, in nominal seconds. All are empirical: lower values make
/// its factors look cheaper than the alternatives when they are not, and higher ones the reverse.
constexpr double mumps_bytes_ratio = 3;
constexpr double mumps_factor_ratio = 1.5;
constexpr double mumps_solve_ratio = 3;
constexpr double mumps_factor_call = 8e-4;
constexpr double mumps_solve_call = 4e-4;

void check(int status) {
  if (is_among(failed_allocation, status)) throw std::bad_alloc();
  if (status < 0) throw Error(fmt::format("MUMPS failed with INFOG(1) = {}", status));
}

class Mumps : public Factorization {
 public:
  explicit Mumps(const Options& options) : options_(options) {}

  Abilities abilities() const override { return {.quasi_definite = true, .distributed = true}; }

  /// The order is ours, because Debian's MUMPS answers a request for METIS with PORD.
  void analyse(const SymmetricMatrix& matrix, int uses) override {
    layout_ = matrix.layout;
    const Communicator& communicator = layout_.communicator();
    const SymmetricMatrix whole = gather_matrix(matrix);
    communicator.agree([&] { ordering_.improve(whole.lower, uses, options_.resources()); });
    cost_ = ordering_.cost(options_.resources().threads * communicator.size());
    cost_.bytes *= mumps_bytes_ratio / communicator.size();
    cost_.factor_work = mumps_factor_ratio * cost_.factor_work + mumps_factor_call;
    cost_.solve_work = mumps_solve_ratio * cost_.solve_work + mumps_solve_call;
    cost_ = communicator.broadcast_value(cost_);
  }

  FactorCost cost() const override { return cost_; }

  bool factor(const SymmetricMatrix& matrix) override {
    if (matrix.size() == 0) return true;
    if (!mumps_) start(matrix);
    values_.assign(rows_.size(), 0);
    std::ranges::copy(matrix.lower.values, values_.begin());
    mumps_->data.a_loc = values_.data();
    if (!factor_values() && !(sharpen() && factor_values())) return false;
    // With SYM = 1 MUMPS accepts negative pivots, and only counts them.
    return !matrix.signs.empty() || mumps_->information(12) == 0;
  }

  std::optional<Index> negative_eigenvalues(const SymmetricMatrix& /*matrix*/) override {
    return mumps_ ? mumps_->information(12) : 0;
  }

  bool sharpen() override {
    if (!mumps_ || mumps_->data.sym == 1 || mumps_->real_control(1) > 0) return false;
    mumps_->real_control(1) = pivot_threshold;
    return true;
  }

  void solve(std::span<double> vectors, Index count) override {
    if (layout_.global_size() == 0 || count == 0) return;
    const BlasThreads blas(count > 1 ? options_.resources().threads : 1);
    for (;;) {
      give_right_sides(vectors, count);
      const int status = mumps_->run(MumpsInstance::solve);
      if (status >= 0) return take_solutions(vectors, count);
      if (!is_among(small_workspace, status)) check(status);
      // The solve's workspace is what the factorisation has left of its own.
      grow_workspace();
      if (!factor_values()) throw Error("MUMPS cannot factor a matrix again with more workspace");
    }
  }

 private:
  /// False if the matrix is singular.
  bool factor_values() {
    const BlasThreads blas(options_.resources().threads);
    for (;; grow_workspace()) {
      const double wanted =
          spare_megabytes + mumps_->information(16) * (1 + mumps_->control(14) / 100.0);
      mumps_->control(23) = static_cast<int>(std::clamp(wanted, 1.0, most_megabytes_));
      const int status = mumps_->run(MumpsInstance::factor);
      if (is_among(small_workspace, status)) continue;
      if (is_among(singular_or_indefinite, status)) return false;
      check(status);
      return true;
    }
  }

  void grow_workspace() {
    int& spare_percent = mumps_->control(14);
    if (spare_percent > most_spare_percent) throw std::bad_alloc();
    spare_percent = 2 * spare_percent + spare_percent_step;
  }

  /// On several ranks, each gives its own rows, and gets the solution's where it has their pivots.
  void give_right_sides(std::span<double> vectors, Index count) {
    DMUMPS_STRUC_C& data = mumps_->data;
    data.nrhs = count;
    if (!layout_.communicator().is_distributed()) {
      solutions_.assign(vectors.begin(), vectors.end());
      data.rhs = solutions_.data();
      data.lrhs = layout_.size();
      return;
    }
    data.lsol_loc = std::max(1, mumps_->own_information(23));
    solved_rows_.resize(data.lsol_loc);
    solutions_.resize(solved_rows_.size() * count);
    data.isol_loc = solved_rows_.data();
    data.sol_loc = solutions_.data();
    data.nloc_rhs = data.lrhs_loc = layout_.size();
    data.irhs_loc = own_rows_.data();
    data.rhs_loc = vectors.data();
  }

  void take_solutions(std::span<double> vectors, Index count) {
    const Communicator& ranks = layout_.communicator();
    if (!ranks.is_distributed())
      return static_cast<void>(std::ranges::copy(solutions_, vectors.begin()));
    const Index solved = mumps_->own_information(23);
    solved_rows_.resize(solved);
    if (ranks.any(!way_home_ || solved_rows_ != routed_rows_)) {
      const Layout held(solved, ranks);
      std::vector<Triplet> ones(solved);
      for (Index k = 0; k < solved; ++k) ones[k] = {solved_rows_[k] - 1, held.first() + k, 1};
      way_home_ = assemble(layout_, held, ones);
      routed_rows_ = solved_rows_;
    }
    for (Index k = 0; k < count; ++k) {
      const Vector held(way_home_->columns(),
                        std::span(solutions_).subspan(std::size_t{1} * k * solved));
      for_products(*way_home_, held,
                   [to = vectors.subspan(std::size_t{1} * k * layout_.size())](
                       Index i, double entry) { to[i] = entry; });
    }
  }

  void start(const SymmetricMatrix& matrix) {
    const Communicator& ranks = layout_.communicator();
    ranks.agree([&] { require_memory(cost_, options_.resources()); });
    most_megabytes_ = std::clamp(ranks.min(options_.resources().memory) / 1e6, 1.0, 1.0 * INT_MAX);
    own_rows_.resize(layout_.size());
    std::iota(own_rows_.begin(), own_rows_.end(), layout_.first() + 1);
    rows_.clear();
    columns_.clear();
    for_each_entry(matrix.lower, [&](Index column, Index row, double) {
      rows_.push_back(row + 1);
      columns_.push_back(column + 1);
    });
    if (ranks.is_distributed() && matrix.signs.empty()) widen_root();
    places_ = ordering_.places();
    for (Index& place : places_) ++place;

    CollectivePtr<MumpsInstance> mumps(
        new MumpsInstance(ranks, require_mpi(ranks), matrix.signs.empty()));
    mumps->control(7) = 1;   // The order is given.
    mumps->control(18) = 3;  // Each rank gives a piece; repeated entries add.
    mumps->control(28) = 1;  // Analysis on the root, as a given order needs.
    mumps->control(58) = 2;  // Column counts by the quick method.
    mumps->real_control(1) = 0;
    if (ranks.is_distributed()) {
      mumps->control(20) = 10;  // Distributed right sides,
      mumps->control(21) = 1;   // and solutions.
    }
    mumps->data.n = matrix.size();
    mumps->data.nnz_loc = std::ssize(rows_);
    mumps->data.irn_loc = rows_.data();
    mumps->data.jcn_loc = columns_.data();
    mumps->data.perm_in = places_.data();
    check(mumps->run(MumpsInstance::analyse));
    mumps_ = std::move(mumps);
  }

  /// MUMPS shares only the root of its tree evenly among the ranks. Explicit zeros that fill one
  /// column merge the large fronts below the root into it.
  void widen_root() {
    const auto tail = std::span(ordering_.order()).last(ordering_.dense_tail());
    for (const Index row : tail) {
      rows_.push_back(row + 1);
      columns_.push_back(tail.front() + 1);
    }
  }

  Options options_;
  Layout layout_;
  Ordering ordering_;
  FactorCost cost_;
  std::vector<Index> rows_;
  std::vector<Index> columns_;
  std::vector<Index> places_;
  std::vector<double> values_;
  double most_megabytes_ = 0;
  std::vector<Index> own_rows_;
  /// The rows of the solutions that MUMPS leaves on this rank.
  std::vector<Index> solved_rows_;
  std::vector<double> solutions_;
  /// Takes those to their owners, if they are `routed_rows_`.
  std::optional<SparseMatrix> way_home_;
  std::vector<Index> routed_rows_;
  CollectivePtr<MumpsInstance> mumps_;
};

}  // namespace

void register_mumps(Registry& registry) {
  registry.add<Mumps>("mumps", "MUMPS's multifrontal factorisation, spread over the MPI ranks");
}

}  // namespace reschur
