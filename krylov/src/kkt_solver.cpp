#include "reschur/krylov/kkt_solver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "curvature.hpp"
#include "dump/dump.hpp"
#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/stopping.hpp"
#include "reschur/core/text.hpp"
#include "reschur/krylov/builtin.hpp"
#include "reschur/preconditioners/strategy.hpp"
#include "reschur/preconditioners/trials.hpp"
#include "restarts.hpp"

namespace reschur {
namespace {

constexpr double bytes_per_megabyte = 1e6;
/// Of the available memory, for a factor. The rest is for the matrices, vectors and work space.
constexpr double factor_memory_share = 0.8;
/// Useful solves take tens of iterations, or hundreds under an incomplete factor. This only ends
/// hopeless ones; Preconditioner::patience() ends those that are merely dear.
constexpr int default_max_krylov_iterations = 1000;
/// Above the cores of one machine, so that it only catches a mistyped number.
constexpr int max_threads = 1024;

/// The threads go to this project's own loops. A back end that wants them for BLAS takes them.
struct ThreadScope {
  explicit ThreadScope(const Options& options) : loops(options.resources().threads) {}
  BlasThreads blas{1};
  LoopThreads loops;
};

Options standalone_options(const Config& config, const Registry& registry, bool distributed) {
  std::vector<Option> schema = KktSolver::schema();
  schema.push_back(Option::table("ipm", "Not read"));
  return {config, schema, registry, distributed};
}

}  // namespace

std::string_view to_string(KrylovOutcome outcome) {
  constexpr std::string_view names[] = {"converged", "iteration_limit", "breakdown", "stalled"};
  return names[static_cast<int>(outcome)];
}

void find_resources(const Options& options, const Communicator& communicator) {
  Resources& resources = options.resources();
  // Ranks may share a machine, and nothing here knows how many do.
  const int threads = options.integer("threads");
  resources.threads = threads > 0                     ? threads
                      : communicator.is_distributed() ? 1
                                                      : available_threads();
  const double limit = options.real("memory_limit");
  resources.memory = limit > 0 ? limit * bytes_per_megabyte
                               : factor_memory_share * available_memory(resources.threads);
}

class KktSolver::Implementation {
 public:
  Implementation(const Options& options, const Communicator& communicator)
      : options_(options),
        communicator_(communicator),
        dump_(options),
        max_iterations_(options.integer("max_krylov_iterations")),
        method_(options.create<KrylovMethod>()) {
    make_preconditioner();
    find_resources(options, communicator);
  }

  KktSolver sibling() const {
    KktSolver other(options_, communicator_);
    other.implementation_->monitor_ = monitor_;
    other.implementation_->dump_ = dump_.sibling();
    return other;
  }

  void set_monitor(std::function<void(const KktAttempt&)> monitor) {
    monitor_ = std::move(monitor);
  }

  /// Runs one of the functions below, so that a failure on one rank is thrown on all. They may have
  /// stopped at different points, so the next prepare() begins with a new preconditioner.
  template <class Work>
  void guarded(Work work) {
    try {
      together(communicator_, work);
    } catch (...) {
      is_out_of_step_ = communicator_.is_distributed();
      ready_ = ready_ && !is_out_of_step_;
      throw;
    }
  }

  void attach(KktSystem system) {
    RESCHUR_CHECK(system.q.rows().size() == system.a.columns().size());
    RESCHUR_CHECK(system.q.columns().size() == system.a.columns().size());
    RESCHUR_CHECK(system.a_transposed.rows().size() == system.a.columns().size());
    RESCHUR_CHECK(system.a_transposed.columns().size() == system.a.rows().size());
    // The diagonals are replaced even if Q and A are the same.
    ready_ = false;
    dump_.attach(system);
    const Communicator communicator = system.communicator();
    if (is_out_of_step_) {
      make_preconditioner();
      system_.reset();
      is_out_of_step_ = false;
    }
    const bool new_pattern = communicator.any(!system_ || !same_pattern(system.q, system_->q) ||
                                              !same_pattern(system.a, system_->a));
    if (new_pattern) {
      // The preconditioner lets go of the old system only when it is given the new one.
      const auto old = std::exchange(system_, std::make_unique<KktSystem>(std::move(system)));
      restarts_.attach(*system_);
      return preconditioner_->attach(*system_, Change::pattern);
    }
    const bool new_values = communicator.any(!same_entries(system.q, system_->q) ||
                                             !same_entries(system.a, system_->a));
    const bool is_near = new_values && strategy_ != nullptr && are_near(system.q, system_->q) &&
                         are_near(system.a, system_->a);
    *system_ = std::move(system);
    if (is_near) return strategy_->follow_values(*system_);
    if (new_values) return preconditioner_->attach(*system_, Change::values);
    if (strategy_ != nullptr) strategy_->restart();
  }

  KktSystem& system() {
    if (!system_) throw Error("KktSolver: no matrices have been attached");
    return *system_;
  }

  /// A refusal changes nothing.
  void require_diagonals() {
    const auto is_valid = [](const Vector& theta) {
      return sum_over(theta.size(), [&](Index k) { return theta[k] >= 0 ? 0.0 : 1.0; }) == 0;
    };
    // A failure may have left some ranks without the matrices.
    if (communicator_.any(!system_)) throw Error("KktSolver: no matrices have been attached");
    if (system_->communicator().any(!is_valid(system_->theta1) || !is_valid(system_->theta2))) {
      throw Error("KktSolver: an entry of theta1 or theta2 is negative or NaN");
    }
  }

  void prepare() {
    if (is_out_of_step_) {
      make_preconditioner();
      restarts_.attach(*system_);
      preconditioner_->attach(*system_, Change::pattern);
      is_out_of_step_ = false;
    }
    RESCHUR_CHECK(system_->theta1.size() == system_->a.columns().size());
    RESCHUR_CHECK(system_->theta2.size() == system_->a.rows().size());
    dump_.prepare(*system_);
    const ThreadScope scope(options_);
    const Stopwatch stopwatch;
    report_ = {};
    curvature_.reset();
    solves_ = 0;
    ready_ = false;
    poll();
    record(preconditioner_->prepare());
    report_.setup_seconds += stopwatch.seconds();
    strengthen_until_ready();
    if (dynamic_cast<DefiniteKrylovMethod*>(method_.get()) == nullptr || system_->has_operators())
      prepare_for_whole_system();
  }

  KrylovResult solve(const KktVector& rhs, const KktVector& tolerances, KktVector& solution,
                     int most_iterations) {
    require_ready();
    RESCHUR_CHECK(fits(rhs) && fits(tolerances) && fits(solution));
    RESCHUR_CHECK(&solution != &rhs && &solution != &tolerances);
    dump_.solve(rhs, tolerances, solution);
    const ThreadScope scope(options_);
    KrylovResult total;
    ++solves_;
    for (int number = 1;; ++number) {
      const Stopwatch stopwatch;
      Restarts::Errors errors;
      const int limit = std::min({max_iterations_, patience(), most_iterations - total.iterations});
      const Restarts::Means means{*method_, *preconditioner_, std::max(1, limit), is_as_new_,
                                  [this] { poll(); }};
      // A caller that limits its iterations has none to spare for a trial.
      const bool is_trial = most_iterations == std::numeric_limits<int>::max() &&
                            trials_ != nullptr && trials_->wants_trial();
      if (is_trial) trial_solution_ = solution;
      const KrylovResult result = restarts_.solve(means, rhs, tolerances, solution, errors);
      observe(result.iterations, stopwatch.seconds());
      show(number, errors, result);
      total = {result.outcome, total.iterations + result.iterations};
      if (look_at_) {
        KktVector product = rhs;
        product.add(-1, residual());
        look_at_(solution, product);
        // It is then the matrix that needs to change, and not the preconditioner.
        if (curvature_) return total;
      }
      if (is_trial && try_rival(result.iterations, rhs, tolerances) &&
          result.outcome != KrylovOutcome::converged) {
        solution = trial_solution_;
        if (!ready_) return total;
        continue;
      }
      if (result.outcome == KrylovOutcome::converged || total.iterations >= most_iterations ||
          !(strengthen() || learn_patience(result.outcome, limit)) || !ready_) {
        return total;
      }
    }
  }

  bool solve_by_factor(std::span<const KktVector> right_sides, std::span<KktVector> solutions) {
    require_ready();
    RESCHUR_CHECK(right_sides.size() == solutions.size());
    if (!is_as_new_ || dump_.is_open() || system_->has_operators()) return false;
    const Stopwatch stopwatch;
    poll();
    // The first may bring another preconditioner.
    const std::size_t first = suits_whole_system_ && strategy_ != nullptr ? 0 : 1;
    for (std::size_t k = 0; k < solutions.size(); ++k) {
      RESCHUR_CHECK(fits(right_sides[k]) && fits(solutions[k]));
      if (k < first || strategy_ == nullptr) precondition(right_sides[k], solutions[k]);
    }
    if (strategy_ != nullptr && solutions.size() > first) {
      const ThreadScope scope(options_);
      strategy_->apply_to_several(right_sides.subspan(first), solutions.subspan(first));
    }
    for (std::size_t k = 0; k < solutions.size(); ++k) {
      observe(1, k == 0 ? stopwatch.seconds() : 0);
      ++solves_;
      show(1, {NAN, NAN}, {KrylovOutcome::converged, 1});
    }
    return true;
  }

  void precondition(const KktVector& v, KktVector& result) {
    require_ready();
    RESCHUR_CHECK(fits(v) && fits(result));
    const ThreadScope scope(options_);
    prepare_for_whole_system();
    require_ready();
    preconditioner_->apply(v, result);
  }

  void observe(int iterations, double own_seconds) {
    require_ready();
    const double seconds = system_->communicator().max(own_seconds);
    preconditioner_->observe(iterations, seconds);
    report_.krylov_iterations += iterations;
    report_.krylov_seconds += seconds;
  }

  std::vector<std::string> idle_keys() const {
    std::vector<std::string> idle;
    if (strategy_ != nullptr) idle = strategy_->idle_keys();
    if (!restarts_.has_used_method()) idle.push_back(options_.path(KrylovMethod::kind));
    std::vector<std::string> keys = options_.changed_keys();
    std::erase_if(keys, [&](const std::string& key) {
      return std::ranges::none_of(idle, [&](const std::string& one) { return is_under(key, one); });
    });
    return keys;
  }

  void allow_nonconvexity() {
    look_at_ = [this](const KktVector& v, const KktVector& product) {
      auto found = find_negative_curvature(*system_, v, product);
      if (found && (!curvature_ || found->curvature < curvature_->curvature))
        curvature_ = std::move(found);
    };
    if (auto* const method = dynamic_cast<ShowsDirections*>(method_.get()))
      method->show_directions_to(look_at_);
  }

  std::optional<Inertia> inertia() {
    if (!ready_ || strategy_ == nullptr || system_->has_operators()) return std::nullopt;
    const ThreadScope scope(options_);
    return strategy_->inertia();
  }

  const std::optional<NegativeCurvature>& negative_curvature() const { return curvature_; }
  bool is_prepared() const { return ready_; }
  const KktVector& residual() const { return restarts_.residual(); }
  const KktReport& report() const { return report_; }

 private:
  void require_ready() const {
    if (!ready_) throw Error("KktSolver: prepare() has not succeeded for the current matrix");
  }

  int patience() const {
    return is_patient_ && report_.action == Action::factor ? max_iterations_
                                                           : preconditioner_->patience();
  }

  /// A new factor expects to solve nearly at once. But it is not K's if it was made from
  /// approximations, or if its pivots were forced to the signs of a convex Q.
  bool learn_patience(KrylovOutcome outcome, int limit) {
    return (system_->has_operators() || look_at_) && outcome == KrylovOutcome::iteration_limit &&
           limit < max_iterations_ && !std::exchange(is_patient_, true);
  }

  bool fits(const KktVector& v) const {
    return v.x.size() == system_->theta1.size() && v.y.size() == system_->theta2.size();
  }

  void show(int number, Restarts::Errors errors, KrylovResult result) const {
    if (!monitor_) return;
    monitor_({solves_, number, report_.strategy, report_.action, report_.rank, errors.initial,
              errors.best, result});
  }

  void poll() const { stop_if_asked(options_.resources(), system_->communicator()); }

  void record(const Preparation& preparation) {
    ready_ = preparation.ok;
    suits_whole_system_ = false;
    report_.strategy =
        preparation.strategy.empty() ? options_.text("preconditioner.type") : preparation.strategy;
    report_.action = preparation.action;
    is_as_new_ = preparation.action == Action::factor || preparation.is_up_to_date;
    report_.rank = preparation.rank;
    report_.setup_share = preparation.setup_share;
    report_.factor_bytes = preparation.factor_bytes;
    report_.factorizations += preparation.factorizations;
    if (!preparation.note.empty()) report_.notes.push_back(preparation.note);
  }

  void make_preconditioner() {
    preconditioner_ = options_.create<Preconditioner>();
    strategy_ = dynamic_cast<Strategy*>(preconditioner_.get());
    trials_ = dynamic_cast<Trials*>(preconditioner_.get());
  }

  /// False if `change` leaves the preconditioner as it is.
  template <class Change>
  bool replace(Change change) {
    const Stopwatch stopwatch;
    const std::optional<Preparation> other = change();
    if (other) record(*other);
    report_.setup_seconds += stopwatch.seconds();
    return other.has_value();
  }

  /// True if the rival has taken over.
  bool try_rival(int iterations, const KktVector& rhs, const KktVector& tolerances) {
    const auto repeat = [&](Preconditioner& rival, int most) -> std::optional<int> {
      Restarts restarts;
      restarts.attach(*system_);
      Restarts::Errors errors;
      const KrylovResult result = restarts.solve(
          {*method_, rival, std::min(most, max_iterations_), false, [this] { poll(); }}, rhs,
          tolerances, trial_solution_, errors);
      report_.krylov_iterations += result.iterations;
      if (result.outcome != KrylovOutcome::converged) return std::nullopt;
      return result.iterations;
    };
    return replace([&] { return trials_->try_rival(iterations, std::cref(repeat)); });
  }

  bool strengthen() {
    return replace([&] { return preconditioner_->strengthen(); });
  }

  void strengthen_until_ready() {
    while (!ready_ && strengthen()) {
    }
  }

  void prepare_for_whole_system() {
    if (strategy_ == nullptr || suits_whole_system_) return;
    while (ready_ && replace([&] { return strategy_->prepare_for_whole_system(); }))
      strengthen_until_ready();
    suits_whole_system_ = true;
  }

  Options options_;
  Communicator communicator_;
  Dump dump_;
  int max_iterations_;
  std::unique_ptr<KktSystem> system_;
  std::unique_ptr<KrylovMethod> method_;
  std::unique_ptr<Preconditioner> preconditioner_;
  /// The same, if it is one of those.
  Strategy* strategy_ = nullptr;
  Trials* trials_ = nullptr;
  bool ready_ = false;
  /// If the preconditioner is a new complete factor, or as good as one.
  bool is_as_new_ = false;
  bool suits_whole_system_ = false;
  bool is_out_of_step_ = false;
  bool is_patient_ = false;
  KktReport report_;
  std::function<void(const KktAttempt&)> monitor_;
  /// Empty unless Q may be indefinite.
  ShowsDirections::Viewer look_at_;
  /// Since prepare().
  std::optional<NegativeCurvature> curvature_;
  int solves_ = 0;
  Restarts restarts_;
  /// Begins where the latest solve did.
  KktVector trial_solution_;
};

std::vector<Option> KktSolver::schema() {
  return {
      Option::integer("threads", 0, {0, max_threads},
                      "For each rank; 0 is every processor, or one for each of several ranks"),
      Option::real("memory_limit", 0, {0},
                   "Megabytes that a rank may spend on a factor; 0 is 80 % of the memory"),
      Option::integer("max_krylov_iterations", default_max_krylov_iterations, {1},
                      "For one solve with one preconditioner"),
      Option::text("dump", "", "A new or empty folder for the KKT systems, as Matrix Market files"),
      Option::component("krylov", "builtin/cg", "Solves each KKT system"),
      Option::component("preconditioner", "auto", "Approximates each KKT matrix")};
}

KktSolver::KktSolver(const Config& config, const Registry& registry,
                     const Communicator& communicator)
    : KktSolver(standalone_options(config, registry, communicator.is_distributed()), communicator) {
}

KktSolver::KktSolver(const Options& options, const Communicator& communicator)
    : implementation_(std::make_unique<Implementation>(options, communicator)) {}

KktSolver::~KktSolver() = default;
KktSolver::KktSolver(KktSolver&&) noexcept = default;
KktSolver& KktSolver::operator=(KktSolver&&) noexcept = default;

KktSolver KktSolver::sibling() const { return implementation_->sibling(); }

void KktSolver::set_monitor(std::function<void(const KktAttempt&)> monitor) {
  implementation_->set_monitor(std::move(monitor));
}

void KktSolver::attach(KktSystem system) {
  implementation_->guarded([&] { implementation_->attach(std::move(system)); });
}
KktSystem& KktSolver::system() { return implementation_->system(); }

bool KktSolver::is_prepared() const { return implementation_->is_prepared(); }
const KktVector& KktSolver::residual() const { return implementation_->residual(); }
const KktReport& KktSolver::report() const { return implementation_->report(); }
std::vector<std::string> KktSolver::idle_keys() const { return implementation_->idle_keys(); }

void KktSolver::allow_nonconvexity() { implementation_->allow_nonconvexity(); }
const std::optional<NegativeCurvature>& KktSolver::negative_curvature() const {
  return implementation_->negative_curvature();
}

std::optional<Inertia> KktSolver::inertia() {
  std::optional<Inertia> found;
  implementation_->guarded([&] { found = implementation_->inertia(); });
  return found;
}

bool KktSolver::prepare() {
  implementation_->require_diagonals();
  implementation_->guarded([&] { implementation_->prepare(); });
  return is_prepared();
}

KrylovResult KktSolver::solve(const KktVector& rhs, const KktVector& tolerances,
                              KktVector& solution) {
  return solve_within(std::numeric_limits<int>::max(), rhs, tolerances, solution);
}

KrylovResult KktSolver::solve_within(int most_iterations, const KktVector& rhs,
                                     const KktVector& tolerances, KktVector& solution) {
  KrylovResult result;
  implementation_->guarded(
      [&] { result = implementation_->solve(rhs, tolerances, solution, most_iterations); });
  return result;
}

bool KktSolver::solve_by_factor(const KktVector& rhs, KktVector& solution) {
  return solve_by_factor(std::span(&rhs, 1), std::span(&solution, 1));
}

bool KktSolver::solve_by_factor(std::span<const KktVector> right_sides,
                                std::span<KktVector> solutions) {
  bool is_done = false;
  implementation_->guarded(
      [&] { is_done = implementation_->solve_by_factor(right_sides, solutions); });
  return is_done;
}

void KktSolver::observe(int iterations, double seconds) {
  implementation_->observe(iterations, seconds);
}

void KktSolver::precondition(const KktVector& v, KktVector& result) {
  implementation_->guarded([&] { implementation_->precondition(v, result); });
}

}  // namespace reschur
