// Belos's solvers on the weighted system W K P⁻¹ W⁻¹ u = W b, with x = P⁻¹ W⁻¹ u. The residual that
// they see is then the one that the goal limits. They come from Belos::SolverFactory, because some
// of their own headers do not compile as C++20. MINRES is not offered: it throws on an indefinite
// preconditioner, which a constraint preconditioner is.

#include <BelosLinearProblem.hpp>
#include <BelosSolverFactory.hpp>
#include <BelosSolverFactory_Tpetra.hpp>
#include <BelosTpetraAdapter.hpp>
#include <cmath>
#include <map>

#include "curvature.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/host/guest.hpp"
#include "reschur/core/parameter_list.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/trilinos.hpp"
#include "reschur/krylov/builtin.hpp"
#include "reschur/krylov/krylov_method.hpp"

namespace reschur {
namespace {

using trilinos::MultiVector;
using trilinos::Operator;
using Manager = Belos::SolverManager<double, MultiVector, Operator>;

/// GMRES keeps this many vectors before it restarts: more than most solves need, and a third of the
/// memory of Belos's default.
constexpr int gmres_basis_length = 100;
/// So many that the limit on iterations comes first. Belos's default is 20.
constexpr int gmres_max_restarts = 10000;
/// Limits on the reduction of the residual that Belos is asked for. Double precision gives no more
/// than the first in one cycle. KktSolver counts less than the second as no progress.
constexpr double tightest_reduction = 1e-14;
constexpr double loosest_reduction = 0.5;

#ifdef BELOS_HAS_POOL
/// Belos 16.1 keeps a static pool of vectors, which Kokkos empties when it is finalised. If Tpetra
/// has started Kokkos, that is at exit, after the end of any static that was made later, and the
/// process aborts. So the pool is made first.
[[maybe_unused]] const auto& belos_pool =
    ::impl::getPool<double, MultiVector::local_ordinal_type, MultiVector::global_ordinal_type,
                    MultiVector::node_type>();
#endif

const std::map<std::string, std::string> belos_names{{"gmres", "Block GMRES"},
                                                     {"flexible_gmres", "Block GMRES"},
                                                     {"tfqmr", "TFQMR"},
                                                     {"bicgstab", "BiCGStab"}};

void weigh(KktVector& v, const KktVector& weights) {
  v.x.multiply(weights.x);
  v.y.multiply(weights.y);
}

void unweigh(KktVector& v, const KktVector& weights) {
  for (Index j = 0; j < v.x.size(); ++j) v.x[j] /= weights.x[j];
  for (Index i = 0; i < v.y.size(); ++i) v.y[i] /= weights.y[i];
}

class BelosMethod : public KrylovMethod, public ShowsDirections {
 public:
  explicit BelosMethod(const Options& options) : name_(belos_names.at(options.text("method"))) {
    const BackendLock lock;
    const auto valid = make_manager({})->getValidParameters();
    if (options.text("method") == "flexible_gmres") parameters_.set("Flexible Gmres", true);
    if (valid->isParameter("Num Blocks")) parameters_.set("Num Blocks", gmres_basis_length);
    if (valid->isParameter("Maximum Restarts"))
      parameters_.set("Maximum Restarts", gmres_max_restarts);
    // It makes a second pass only where one is needed, and Belos's default always does.
    if (valid->isParameter("Orthogonalization")) parameters_.set("Orthogonalization", "DGKS");
    for (const Config::Entry& entry : options.table("parameters")) {
      try {
        set_parameter(entry, *valid, parameters_);
        make_manager(parameters_);
      } catch (const std::exception& error) {
        options.reject("parameters." + entry.key, cause_of(error));
      }
    }
  }

  KrylovResult solve(const KktSystem& system, Preconditioner& preconditioner, const KktVector& rhs,
                     const KrylovGoal& goal, KktVector& solution) override {
    const BackendLock lock(system.communicator());
    const auto map = trilinos::to_map(Layout(rhs.x.size() + rhs.y.size(), system.communicator()));
    const auto x = Teuchos::rcp(new MultiVector(map, 1));
    const auto b = Teuchos::rcp(new MultiVector(map, 1));
    solution = rhs;
    weigh(solution, goal.weights);
    trilinos::stack(solution, *b, 0);
    const double norm = std::sqrt(solution.dot(solution));
    solution.fill(0);
    if (norm == 0 || goal.max_iterations <= 0) return {KrylovOutcome::iteration_limit, 0};

    int applications = 0;
    const auto multiply = [&](KktVector& in, KktVector& out) {
      system.apply(in, out);
      if (viewer_) viewer_(in, out);
      weigh(out, goal.weights);
    };
    const auto precondition = [&](KktVector& in, KktVector& out) {
      goal.poll();
      ++applications;
      unweigh(in, goal.weights);
      preconditioner.apply(in, out);
    };
    const auto problem = Teuchos::rcp(new Belos::LinearProblem<double, MultiVector, Operator>(
        trilinos::to_operator(map, rhs, multiply), x, b));
    problem->setRightPrec(trilinos::to_operator(map, rhs, precondition));

    const auto manager = make_manager(limited(goal, norm, map->getGlobalNumElements()));
    KrylovOutcome outcome = KrylovOutcome::breakdown;
    check_in(system.communicator());
    try {
      problem->setProblem();
      manager->setProblem(problem);
      const bool converged = manager->solve() == Belos::Converged;
      outcome = converged ? KrylovOutcome::converged : KrylovOutcome::iteration_limit;
    } catch (const Error&) {
      throw;
    } catch (const std::logic_error&) {  // Belos reports a NaN or a breakdown by throwing.
    } catch (const std::runtime_error&) {
    }
    trilinos::unstack(*x, 0, solution);
    if (std::isinf(solution.max_norm())) {
      solution.fill(0);
      outcome = KrylovOutcome::breakdown;
    }
    return {outcome, applications};
  }

 private:
  Teuchos::RCP<Manager> make_manager(const Teuchos::ParameterList& parameters) const {
    return Belos::SolverFactory<double, MultiVector, Operator>().create(
        name_, Teuchos::rcp(new Teuchos::ParameterList(parameters)));
  }

  /// Belos's tolerance is relative to the first residual, in the 2-norm.
  Teuchos::ParameterList limited(const KrylovGoal& goal, double norm, std::size_t size) const {
    Teuchos::ParameterList list = parameters_;
    const double needed = std::clamp(1 / norm, tightest_reduction, loosest_reduction);
    list.set("Convergence Tolerance", std::min(list.get("Convergence Tolerance", 1.0), needed));
    list.set("Maximum Iterations",
             std::min(list.get("Maximum Iterations", goal.max_iterations), goal.max_iterations));
    if (list.isParameter("Num Blocks")) {
      // A basis longer than the system makes Belos print a warning.
      list.set("Num Blocks",
               static_cast<int>(std::min<std::size_t>(
                   std::min(list.get<int>("Num Blocks"), goal.max_iterations), size)));
    }
    list.set("Output Stream", Teuchos::rcp<std::ostream>(new Teuchos::oblackholestream));
    return list;
  }

  std::string name_;
  Teuchos::ParameterList parameters_;
};

}  // namespace

void register_belos(Registry& registry) {
  registry.add<BelosMethod>(
      "belos", "One of Belos's solvers for nonsymmetric systems",
      {Option::choice("method", {"gmres", "flexible_gmres", "tfqmr", "bicgstab"}, "The solver"),
       Option::table("parameters", "Belos's own parameters, such as \"Num Blocks\"")});
}

}  // namespace reschur
