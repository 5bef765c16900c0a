#include "algebra/tpetra.hpp"

#include <Teuchos_DefaultMpiComm.hpp>
#include <Teuchos_DefaultSerialComm.hpp>
#include <algorithm>
#include <numeric>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/host/guest.hpp"
#include "reschur/core/mpi_matrix.hpp"
#include "reschur/core/mpi_session.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur::detail {

struct TpetraMap {
  TpetraMap(Teuchos::RCP<const trilinos::Map> made, const Communicator& own)
      : map(std::move(made)), ranks(own) {}
  TpetraMap(const TpetraMap&) = delete;
  TpetraMap& operator=(const TpetraMap&) = delete;

  /// One that has outlived Kokkos is left, as Kokkos would abort.
  ~TpetraMap() {
    const BackendLock lock(ranks);
    if (!Kokkos::is_initialized()) map.release();
    map.reset();
  }

  Teuchos::RCP<const trilinos::Map> map;
  Communicator ranks;
};

std::shared_ptr<const TpetraMap> make_map(const Layout& layout) {
  Teuchos::RCP<const Teuchos::Comm<int>> comm;
  if (layout.communicator().is_distributed()) {
    comm = Teuchos::rcp(new Teuchos::MpiComm<int>(MPI_Comm_f2c(layout.communicator().handle())));
  } else {
    comm = Teuchos::rcp(new Teuchos::SerialComm<int>());
  }
  const BackendLock lock(layout.communicator());
  return std::make_shared<TpetraMap>(
      Teuchos::rcp(new trilinos::Map(layout.global_size(), static_cast<std::size_t>(layout.size()),
                                     0, comm)),
      layout.communicator());
}

}  // namespace reschur::detail

namespace reschur::trilinos {
namespace {

class StackedOperator : public Operator {
 public:
  using Function = std::function<void(KktVector&, KktVector&)>;

  StackedOperator(Teuchos::RCP<const Map> map, const KktVector& example, Function function)
      : map_(std::move(map)), in_(example), out_(example), function_(std::move(function)) {}

  Teuchos::RCP<const Map> getDomainMap() const override { return map_; }
  Teuchos::RCP<const Map> getRangeMap() const override { return map_; }
  bool hasTransposeApply() const override { return true; }

  void apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp /*mode*/, double alpha,
             double beta) const override {
    together(in_.x.communicator(), [&] {
      for (std::size_t k = 0; k < x.getNumVectors(); ++k) {
        unstack(x, k, in_);
        function_(in_, out_);
        out_.x.scale(alpha);
        out_.y.scale(alpha);
        if (beta != 0) {
          unstack(y, k, in_);
          out_.add(beta, in_);
        }
        stack(out_, y, k);
      }
    });
  }

 private:
  Teuchos::RCP<const Map> map_;
  mutable KktVector in_;
  mutable KktVector out_;
  Function function_;
};

}  // namespace

Teuchos::RCP<Operator> to_operator(const Teuchos::RCP<const Map>& stacked_map,
                                   const KktVector& example,
                                   std::function<void(KktVector& in, KktVector& out)> apply) {
  return Teuchos::rcp(new StackedOperator(stacked_map, example, std::move(apply)));
}

Communicator to_communicator(const Teuchos::Comm<int>& comm) {
  if (comm.getSize() == 1) return {};
  const auto* mpi = dynamic_cast<const Teuchos::MpiComm<int>*>(&comm);
  if (mpi == nullptr) throw Error("a communicator of several ranks must be a Teuchos::MpiComm");
  return Communicator(MPI_Comm_c2f(*mpi->getRawMpiComm()));
}

Teuchos::RCP<const Map> to_map(const Layout& layout) { return layout.tpetra().map; }

Teuchos::RCP<const Map> to_mpi_map(const Layout& layout) {
  MPI_Comm handle = MPI_Comm_f2c(require_mpi(layout.communicator()));
  check_in(layout.communicator());
  return Teuchos::rcp(new Map(layout.global_size(), static_cast<std::size_t>(layout.size()), 0,
                              Teuchos::rcp(new Teuchos::MpiComm<int>(handle))));
}

Teuchos::RCP<Matrix> to_matrix(const SparseMatrix& matrix) {
  const auto range = to_map(matrix.rows());
  return to_matrix(matrix, range, to_map(matrix.columns()));
}

Teuchos::RCP<Matrix> to_matrix(const SparseMatrix& matrix, const Teuchos::RCP<const Map>& range,
                               const Teuchos::RCP<const Map>& domain) {
  // The slots number this rank's columns first and the others by rank, as Tpetra wants them.
  CompressedMatrix rows = matrix.local_rows();
  std::vector<GlobalIndex> columns(matrix.columns().size());
  std::iota(columns.begin(), columns.end(), matrix.columns().first());
  for (std::size_t p = 0; const Index slot : matrix.slots()) {
    if (slot >= std::ssize(columns)) columns.resize(slot + 1);
    columns[slot] = std::exchange(rows.indices[p++], slot);
  }
  sort_and_merge(rows);
  const auto copy = [](auto type, const auto& from) {
    Teuchos::ArrayRCP<decltype(type)> to(from.size());
    std::ranges::copy(from, to.getRawPtr());
    return to;
  };
  const auto starts = copy(std::size_t{}, rows.starts);
  const auto indices = copy(Map::local_ordinal_type{}, rows.indices);
  const auto values = copy(0.0, rows.values);
  const Communicator& ranks = matrix.rows().communicator();
  check_in(ranks);
  Teuchos::RCP<const Map> column_map = domain;
  if (ranks.is_distributed()) {
    column_map = Teuchos::rcp(new Map(Teuchos::OrdinalTraits<Tpetra::global_size_t>::invalid(),
                                      Teuchos::arrayViewFromVector(columns), 0, domain->getComm()));
  }
  auto result = Teuchos::rcp(new Matrix(range, column_map, starts, indices, values));
  result->expertStaticFillComplete(domain, range);
  return result;
}

void unstack(const MultiVector& from, std::size_t column, KktVector& to) {
  const auto entries = from.getData(column);
  std::copy_n(entries.getRawPtr(), to.x.size(), to.x.local().begin());
  std::copy_n(entries.getRawPtr() + to.x.size(), to.y.size(), to.y.local().begin());
}

void stack(const KktVector& from, MultiVector& to, std::size_t column) {
  const auto entries = to.getDataNonConst(column);
  std::ranges::copy(from.x.local(), entries.getRawPtr());
  std::ranges::copy(from.y.local(), entries.getRawPtr() + from.x.size());
}

}  // namespace reschur::trilinos
