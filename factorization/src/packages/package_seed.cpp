// A preconditioner of Ifpack2 or MueLu as a seed. It is given the matrix in the application's
// units, in which that knows its null space, and in which a constant is smooth.

#include "reschur/factorization/package_seed.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <cmath>
#include <filesystem>

#include "multigrid/sum_rows.hpp"
#include "ordering/ordering.hpp"
#include "packages/package.hpp"
#include "reschur/core/host/kokkos_held.hpp"
#include "reschur/core/mpi_matrix.hpp"
#include "reschur/core/parameter_list.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/stopping.hpp"
#include "reschur/factorization/builtin.hpp"

namespace reschur {
namespace {

using Teuchos::RCP;
using trilinos::MultiVector;

RCP<MultiVector> to_columns(const std::vector<Vector>& vectors) {
  if (vectors.empty()) return Teuchos::null;
  const auto map = trilinos::to_mpi_map(vectors.front().layout());
  auto columns = Teuchos::rcp(new MultiVector(map, vectors.size()));
  for (std::size_t k = 0; k < vectors.size(); ++k)
    std::ranges::copy(vectors[k].local(), columns->getDataNonConst(k).getRawPtr());
  return columns;
}

class PackageSeed : public Seed {
 public:
  PackageSeed(const Options& options, const Package& package, std::string method,
              std::shared_ptr<MeshVectors> mesh)
      : options_(options),
        package_(package),
        method_(std::move(method)),
        mesh_(std::move(mesh)),
        cycles_(options.integer("cycles")) {
    const BackendLock lock;
    const Teuchos::ParameterList valid = package.valid_parameters();
    for (const Config::Entry& entry : options.table("parameters")) {
      try {
        set_parameter(entry, valid, parameters_);
      } catch (const std::exception& error) {
        options.reject("parameters." + entry.key, cause_of(error));
      }
    }
  }

  bool approximate(const WeightedSum& matrix) override {
    built_.reset();
    const Layout& layout = matrix.layout();
    ranks_ = layout.communicator();
    if (layout.global_size() == 0) return true;
    const std::optional<SparseMatrix> rows = in_users_units(matrix);
    if (!rows) return false;
    smooth_ = smooth_vector(matrix);
    cost_ = multigrid_cost(ranks_.max(rows->local_rows().entries()));
    cost_.solve_work *= cycles_;
    ranks_.agree([&] { require_memory(cost_, options_.resources()); });
    stop_if_asked(options_.resources(), ranks_);

    const BackendLock lock(ranks_);
    const auto map = trilinos::to_mpi_map(layout);
    built_.emplace(ranks_, true, trilinos::to_matrix(*rows, map, map));
    Teuchos::ParameterList parameters = parameters_;
    add_mesh(layout, parameters);
    ranks_.agree([&] { build(parameters); });
    return !ranks_.any(built_->inverse.is_null());
  }

  void invert(Vector& v) override {
    if (!built_) return;
    const BackendLock lock(ranks_);
    auto& [matrix, inverse, side, solution, residual, step] = *built_;
    v.multiply(smooth_);
    std::ranges::copy(v.local(), side.getDataNonConst(0).getRawPtr());
    check_in(ranks_);
    inverse->apply(side, solution);
    for (int cycle = 1; cycle < cycles_; ++cycle) {
      residual.assign(side);
      matrix->apply(solution, residual, Teuchos::NO_TRANS, -1, 1);
      inverse->apply(residual, step);
      solution.update(1, step, 1);
    }
    std::copy_n(solution.getData(0).getRawPtr(), v.size(), v.local().begin());
    v.multiply(smooth_);
  }

  FactorCost cost() const override { return cost_; }

 private:
  struct Built {
    explicit Built(Package::Matrix given) : matrix(std::move(given)) {}
    Package::Matrix matrix;
    Package::Inverse inverse;
    MultiVector side{matrix->getRowMap(), 1};
    MultiVector solution{matrix->getRowMap(), 1};
    MultiVector residual{matrix->getRowMap(), 1};
    MultiVector step{matrix->getRowMap(), 1};
  };

  /// The auxiliary problems of a certificate have other unknowns.
  void add_mesh(const Layout& layout, Teuchos::ParameterList& parameters) const {
    if (!mesh_) return;
    const auto& [null_space, coordinates, was_used] = *mesh_;
    const std::string width_key = package_.width_key;
    Index width = parameters.isParameter(width_key) ? parameters.get<int>(width_key) : 1;
    if (!null_space.empty() && !coordinates.empty())
      width = null_space[0].layout().global_size() / coordinates[0].layout().global_size();
    const Index size = null_space.empty() ? width * coordinates[0].size() : null_space[0].size();
    if (ranks_.any(size != layout.size())) return;
    if (!package_.add_mesh({to_columns(null_space), to_columns(coordinates)}, parameters)) return;
    parameters.set(width_key, width);
    mesh_->was_used = true;
  }

  /// Trilinos reports a bad parameter as a logic_error, and a singular matrix as a runtime_error.
  void build(Teuchos::ParameterList& parameters) {
    const OwnRandomState random;
    try {
      built_->inverse = package_.build(built_->matrix, method_, parameters);
    } catch (const std::logic_error& error) {
      throw Error(fmt::format("{}: {} refused: {}", options_.path("parameters"), package_.name,
                              cause_of(error)));
    } catch (const std::runtime_error&) {
      built_->inverse.reset();
    }
  }

  Options options_;
  const Package& package_;
  std::string method_;
  std::shared_ptr<MeshVectors> mesh_;
  int cycles_;
  Teuchos::ParameterList parameters_;
  Communicator ranks_;
  KokkosHeld<Built> built_;
  Vector smooth_;
  FactorCost cost_;
};

std::vector<Option> package_options(const std::string& package) {
  return {Option::integer("cycles", 1, {1, 100}, "Applications in each solve"),
          Option::table("parameters", package + "'s own parameters")};
}

#ifdef RESCHUR_HAS_MUELU
/// The module lies beside this library, and is never unloaded.
const Package& load_muelu() {
  Dl_info own{};
  dladdr(reinterpret_cast<void*>(&load_muelu), &own);
  const auto path = std::filesystem::path(own.dli_fname).replace_filename(MUELU_MODULE);
  void* const module = dlopen(path.c_str(), RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
  void* const entry = module != nullptr ? dlsym(module, "reschur_muelu_package") : nullptr;
  if (entry == nullptr) throw Error(fmt::format("MueLu cannot be loaded: {}", dlerror()));
  return *reinterpret_cast<decltype(&reschur_muelu_package)>(entry)();
}
#endif

}  // namespace

void add_package_seeds(Registry& registry, const std::shared_ptr<MeshVectors>& mesh) {
  std::vector<Option> keys = package_options("Ifpack2");
  keys.insert(keys.begin(), Option::choice("method",
                                           {"relaxation", "block_relaxation", "chebyshev", "riluk",
                                            "ilut", "schwarz"},
                                           "The preconditioner"));
  registry.add({std::string(Factorization::kind), "ifpack2", "One of Ifpack2's preconditioners",
                keys, [mesh](const Options& options) {
                  return std::make_unique<PackageSeed>(options, ifpack2_package(),
                                                       options.text("method"), mesh);
                }});
#ifdef RESCHUR_HAS_MUELU
  registry.add({std::string(Factorization::kind), "muelu", "Cycles of MueLu's algebraic multigrid",
                package_options("MueLu"), [mesh](const Options& options) {
                  static const Package& package = load_muelu();
                  return std::make_unique<PackageSeed>(options, package, "", mesh);
                }});
#endif
}

}  // namespace reschur
