#include "multigrid/boomeramg.hpp"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

#include <numeric>

#include "reschur/core/host/guest.hpp"
#include "reschur/core/mpi_session.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur {
namespace {

// hypre's numbers for its methods.
constexpr int hmis_coarsening = 10;
constexpr int extended_interpolation = 6;
constexpr int l1_forward_gauss_seidel = 13;
constexpr int l1_backward_gauss_seidel = 14;
/// Coarsening stops early on a dominant diagonal, so the coarsest level may be too large to factor.
constexpr int l1_symmetric_gauss_seidel = 8;
enum CyclePart { downward = 1, upward = 2, coarsest = 3 };

/// The manual's advice for three dimensions.
constexpr int interpolation_entries = 4;
constexpr double strong_threshold = 0.25;
/// With hypre's single path, the product form's iterations double from 40³ to 80³ nodes.
constexpr int aggressive_paths = 2;

/// The same array, if hypre was built with our types.
template <class To, class From>
std::vector<To> converted(std::vector<From> values) {
  if constexpr (std::is_same_v<To, From>) {
    return values;
  } else {
    return {values.begin(), values.end()};
  }
}

/// A hypre that was built for a GPU expects device memory, unless it is told otherwise. The host's
/// own choice comes back at the end of the scope. Before 2.26 that choice cannot be read.
class OnHost {
#if HYPRE_RELEASE_NUMBER >= 22600
 public:
  OnHost() {
    HYPRE_GetMemoryLocation(&location_);
    HYPRE_GetExecutionPolicy(&policy_);
    HYPRE_SetMemoryLocation(HYPRE_MEMORY_HOST);
    HYPRE_SetExecutionPolicy(HYPRE_EXEC_HOST);
  }
  ~OnHost() {
    HYPRE_SetMemoryLocation(location_);
    HYPRE_SetExecutionPolicy(policy_);
  }
  OnHost(const OnHost&) = delete;
  OnHost& operator=(const OnHost&) = delete;

 private:
  HYPRE_MemoryLocation location_ = HYPRE_MEMORY_HOST;
  HYPRE_ExecutionPolicy policy_ = HYPRE_EXEC_HOST;
#endif
};

}  // namespace

struct BoomerAmg::Handles {
  explicit Handles(const Communicator& own) : ranks(own) {}
  Handles(const Handles&) = delete;
  Handles& operator=(const Handles&) = delete;

  ~Handles() {
    const BackendLock lock(ranks);
    int finalized = 0;
    MPI_Finalized(&finalized);
    if (finalized != 0) return;
    if (solver != nullptr) HYPRE_BoomerAMGDestroy(solver);
    for (HYPRE_IJVector vector : {right_side, solution}) {
      if (vector != nullptr) HYPRE_IJVectorDestroy(vector);
    }
    if (matrix != nullptr) HYPRE_IJMatrixDestroy(matrix);
  }

  void load_matrix(MPI_Comm comm, const Layout& layout, CompressedMatrix rows) {
    std::vector<HYPRE_Int> lengths(layout.size());
    std::vector<HYPRE_Int> own(layout.size());
    std::vector<HYPRE_Int> foreign(layout.size());
    const Index first = layout.first();
    const Index last = first + layout.size() - 1;
    for (Index i = 0; i < layout.size(); ++i) {
      lengths[i] = rows.length(i);
      for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p)
        ++(rows.indices[p] >= first && rows.indices[p] <= last ? own : foreign)[i];
    }
    std::vector<HYPRE_BigInt> numbers(layout.size());
    std::iota(numbers.begin(), numbers.end(), first);
    const auto columns = converted<HYPRE_BigInt>(std::move(rows.indices));
    check_in(layout.communicator());
    HYPRE_IJMatrixCreate(comm, first, last, first, last, &matrix);
    HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
    if (layout.size() > 0) HYPRE_IJMatrixSetDiagOffdSizes(matrix, own.data(), foreign.data());
    HYPRE_IJMatrixInitialize(matrix);
    HYPRE_IJMatrixSetValues(matrix, layout.size(), lengths.data(), numbers.data(), columns.data(),
                            rows.values.data());
    HYPRE_IJMatrixAssemble(matrix);
    for (HYPRE_IJVector* vector : {&right_side, &solution}) {
      HYPRE_IJVectorCreate(comm, first, last, vector);
      HYPRE_IJVectorSetObjectType(*vector, HYPRE_PARCSR);
      HYPRE_IJVectorInitialize(*vector);
      HYPRE_IJVectorAssemble(*vector);
    }
    HYPRE_IJMatrixGetObject(matrix, reinterpret_cast<void**>(&a));
    HYPRE_IJVectorGetObject(right_side, reinterpret_cast<void**>(&b));
    HYPRE_IJVectorGetObject(solution, reinterpret_cast<void**>(&x));
  }

  Communicator ranks;
  HYPRE_IJMatrix matrix = nullptr;
  HYPRE_IJVector right_side = nullptr;
  HYPRE_IJVector solution = nullptr;
  HYPRE_Solver solver = nullptr;
  /// Views of those.
  HYPRE_ParCSRMatrix a = nullptr;
  HYPRE_ParVector b = nullptr;
  HYPRE_ParVector x = nullptr;
};

BoomerAmg::BoomerAmg(const Layout& layout, CompressedMatrix rows, const Settings& settings)
    : handles_(std::make_unique<Handles>(layout.communicator())) {
  const BackendLock lock(layout.communicator());
  MPI_Comm comm = MPI_Comm_f2c(require_mpi(layout.communicator()));
  // A second call, by the host or by us, does nothing.
  HYPRE_Init();
  [[maybe_unused]] const OnHost on_host{};
  HYPRE_ClearAllErrors();
  handles_->load_matrix(comm, layout, std::move(rows));
  HYPRE_Solver& solver = handles_->solver;
  HYPRE_BoomerAMGCreate(&solver);
  HYPRE_BoomerAMGSetTol(solver, 0);
  HYPRE_BoomerAMGSetMaxIter(solver, settings.cycles);
  HYPRE_BoomerAMGSetCoarsenType(solver, hmis_coarsening);
  HYPRE_BoomerAMGSetInterpType(solver, extended_interpolation);
  HYPRE_BoomerAMGSetPMaxElmts(solver, interpolation_entries);
  HYPRE_BoomerAMGSetStrongThreshold(solver, strong_threshold);
  HYPRE_BoomerAMGSetAggNumLevels(solver, settings.aggressive_levels);
  HYPRE_BoomerAMGSetNumPaths(solver, aggressive_paths);
  HYPRE_BoomerAMGSetCycleRelaxType(solver, l1_forward_gauss_seidel, downward);
  HYPRE_BoomerAMGSetCycleRelaxType(solver, l1_backward_gauss_seidel, upward);
  HYPRE_BoomerAMGSetCycleRelaxType(solver, l1_symmetric_gauss_seidel, coarsest);
  HYPRE_BoomerAMGSetKeepTranspose(solver, 1);
  const HYPRE_Int error = HYPRE_BoomerAMGSetup(solver, handles_->a, handles_->b, handles_->x);
  HYPRE_ClearAllErrors();
  is_sound_ = !layout.communicator().any(error != 0);
}

BoomerAmg::~BoomerAmg() = default;

void BoomerAmg::invert(Vector& v) {
  const BackendLock lock(v.communicator());
  [[maybe_unused]] const OnHost on_host{};
  check_in(v.communicator());
  HYPRE_IJVectorSetValues(handles_->right_side, v.size(), nullptr, v.local().data());
  HYPRE_ParVectorSetConstantValues(handles_->x, 0);
  HYPRE_BoomerAMGSolve(handles_->solver, handles_->a, handles_->b, handles_->x);
  HYPRE_IJVectorGetValues(handles_->solution, v.size(), nullptr, v.local().data());
  HYPRE_ClearAllErrors();
}

}  // namespace reschur
