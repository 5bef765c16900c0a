#include <dmumps_c.h>
#include <fmt/core.h>
#include <mpi.h>

#include <algorithm>
#include <array>

#include "backends/backends.hpp"
#include "backends/gathered.hpp"
#include "ordering/ordering.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/mpi_session.hpp"

namespace reschur {
namespace {

/// One MUMPS instance. Its arrays are numbered as in the manual, from 1.
class Instance {
 public:
  enum Job { start = -1, finish = -2, analyse = 1, factor = 2, solve = 3 };

  Instance(const Communicator& communicator, bool definite) {
    data.comm_fortran = require_mpi(communicator);
    data.par = 1;
    data.sym = definite ? 1 : 2;
    run(start);
    for (const int stream : {1, 2, 3}) control(stream) = -1;
    control(4) = 0;
  }
  ~Instance() {
    int finalized = 0;
    MPI_Finalized(&finalized);
    if (finalized == 0) run(finish);
  }
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;

  /// The status, which is the same on every rank.
  int run(Job job) {
    data.job = job;
    dmumps_c(&data);
    return information(1);
  }
  int& control(int k) { return data.icntl[k - 1]; }
  int information(int k) const { return data.infog[k - 1]; }

  DMUMPS_STRUC_C data{};
};

// Values of INFOG(1), from the manual.
constexpr std::array failed_allocation{-5, -7, -13, -19};
constexpr std::array small_workspace{-8, -9, -17, -20};
constexpr std::array singular_or_indefinite{-10, -40};

bool is_among(std::span<const int> statuses, int status) {
  return std::ranges::find(statuses, status) != statuses.end();
}

/// ICNTL(14) is the workspace beyond MUMPS's estimate, in per cent. It doubles on each failure,
/// plus a step so that it rises from zero too. A thousand times the estimate counts as out of
/// memory.
constexpr int spare_percent_step = 20;
constexpr int most_spare_percent = 100000;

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
    const BlasThreads blas(options_.resources().threads);
    if (!mumps_) start(matrix);
    values_.assign(rows_.size(), 0);
    std::ranges::copy(matrix.lower.values, values_.begin());
    mumps_->data.a_loc = values_.data();
    int status = mumps_->run(Instance::factor);
    while (is_among(small_workspace, status)) {
      int& spare_percent = mumps_->control(14);
      if (spare_percent > most_spare_percent) throw std::bad_alloc();
      spare_percent = 2 * spare_percent + spare_percent_step;
      status = mumps_->run(Instance::factor);
    }
    if (is_among(singular_or_indefinite, status)) return false;
    check(status);
    // With SYM = 1 MUMPS accepts negative pivots, and only counts them.
    return !matrix.signs.empty() || mumps_->information(12) == 0;
  }

  void solve(std::span<double> vectors, Index count) override {
    if (layout_.global_size() == 0 || count == 0) return;
    const BlasThreads blas(count > 1 ? options_.resources().threads : 1);
    with_whole_vectors(layout_, vectors, count, buffer_, [&](std::span<double> whole) {
      mumps_->data.rhs = whole.data();
      mumps_->data.nrhs = count;
      mumps_->data.lrhs = layout_.global_size();
      check(mumps_->run(Instance::solve));
    });
  }

 private:
  void start(const SymmetricMatrix& matrix) {
    layout_.communicator().agree([&] { require_memory(cost_, options_.resources()); });
    rows_.clear();
    columns_.clear();
    for_each_entry(matrix.lower, [&](Index column, Index row, double) {
      rows_.push_back(row + 1);
      columns_.push_back(column + 1);
    });
    if (layout_.communicator().is_distributed() && matrix.signs.empty()) widen_root();
    places_ = ordering_.places();
    for (Index& place : places_) ++place;

    auto mumps = std::make_unique<Instance>(layout_.communicator(), matrix.signs.empty());
    mumps->control(7) = 1;   // The order is given.
    mumps->control(18) = 3;  // Each rank gives a piece; repeated entries add.
    mumps->control(28) = 1;  // Analysis on the root, as a given order needs.
    mumps->data.n = matrix.size();
    mumps->data.nnz_loc = std::ssize(rows_);
    mumps->data.irn_loc = rows_.data();
    mumps->data.jcn_loc = columns_.data();
    mumps->data.perm_in = places_.data();
    check(mumps->run(Instance::analyse));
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
  std::vector<double> buffer_;
  std::unique_ptr<Instance> mumps_;
};

}  // namespace

void register_mumps(Registry& registry) {
  registry.add<Mumps>("mumps", "MUMPS's multifrontal factorisation, spread over the MPI ranks");
}

}  // namespace reschur
