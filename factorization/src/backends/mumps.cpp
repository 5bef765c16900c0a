#include <dmumps_c.h>
#include <fmt/core.h>
#include <mpi.h>

#include <algorithm>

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

void check(int status) {
  if (status == -5 || status == -7 || status == -13 || status == -19) throw std::bad_alloc();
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
    communicator.agree([&] { ordering_.improve(whole.lower, uses); });
    cost_ = ordering_.cost(options_.resources().threads * communicator.size());
    cost_.bytes *= 3.0 / communicator.size();  // Fronts and their stack, beside the factor.
    cost_.factor_work = 1.5 * cost_.factor_work + 8e-4;
    cost_.solve_work = 3 * cost_.solve_work + 4e-4;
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
    const auto lacks_workspace = [&] {
      return status == -8 || status == -9 || status == -17 || status == -20;
    };
    while (lacks_workspace()) {
      int& spare_percent = mumps_->control(14);
      if (spare_percent > 100000) throw std::bad_alloc();
      spare_percent = 2 * spare_percent + 20;
      status = mumps_->run(Instance::factor);
    }
    if (status == -10 || status == -40) return false;  // Singular, or not definite.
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
