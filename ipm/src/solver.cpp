#include "reschur/ipm/solver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <variant>

#include "checks/convexity.hpp"
#include "derivatives/requests.hpp"
#include "driver/conclusion.hpp"
#include "driver/driver.hpp"
#include "explain/explanation.hpp"
#include "reschur/core/convert.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/ranks/partition.hpp"
#include "reschur/core/validate_layouts.hpp"
#include "reschur/core/vector_pool.hpp"
#include "reschur/ipm/kkt_observer.hpp"

namespace reschur {

std::string_view to_string(Status status) {
  constexpr std::string_view names[] = {"optimal",         "primal_infeasible", "dual_infeasible",
                                        "iteration_limit", "time_limit",        "interrupted",
                                        "out_of_memory",   "numerical_failure", "inaccurate"};
  return names[static_cast<int>(status)];
}

std::string_view to_string(Rung rung) {
  constexpr std::string_view names[] = {"none", "kept_factor", "active_set", "warm_start",
                                        "cold_start"};
  return names[static_cast<int>(rung)];
}

class Solver::Implementation {
 public:
  enum class From { cold, last_optimum };
  using Origin = std::variant<From, const Start*>;

  Implementation(Options options, const Communicator& communicator)
      : communicator_(communicator),
        options_(std::move(options)),
        settings_(options_),
        cache_(options_, communicator) {}

  template <class AnyProblem>
  Result solve(const AnyProblem& problem, Origin origin, Observer* observer) {
    Result result;
    solve(problem, origin, observer, result);
    return result;
  }

  void solve(const Problem& problem, Origin origin, Observer* observer, Result& result) {
    const Request request{origin, Placement(partition_), observer, result};
    begin(origin);
    const LoopThreads threads(options_.resources().threads);
    guarded([&] {
      if (!communicator_.is_distributed()) return run(converter_.convert(problem), request);
      run(distribute(problem, communicator_, partition_), request);
      result.x = partition_.variables.to_model(communicator_.gather(std::move(result.x)));
      result.y = partition_.rows.to_model(communicator_.gather(std::move(result.y)));
      result.z = partition_.variables.to_model(communicator_.gather(std::move(result.z)));
    });
  }

  void solve(const DistributedProblem& problem, Origin origin, Observer* observer, Result& result) {
    const Request request{origin, Placement(), observer, result};
    begin(origin);
    guarded([&] {
      check_layouts(problem);
      run(problem, request);
    });
  }

  void check(const DistributedProblem& problem, bool with_convexity) {
    const BlasThreads serial_blas(1);
    const LoopThreads threads(options_.resources().threads);
    guarded([&] {
      check_layouts(problem);
      SolveCache::Matrices& matrices = cache_.inspect(problem);
      if (!with_convexity || !settings_.checks_convexity) return;
      if (!matrices.convexity)
        matrices.convexity = check_convexity(matrices.checked.q, options_.section("ipm.convexity"));
      if (matrices.convexity->flaw) throw Error(describe_flaw(problem, *matrices.convexity->flaw));
    });
  }

  void renumber(std::span<const Index> variables, std::span<const Index> rows) {
    if (communicator_.is_distributed()) throw Error("renumber() works on one rank only");
    cache_.renumber(variables, rows);
    forget_optimum("variables or rows have been removed or moved since the latest solve");
  }

  /// `find` is one of derivatives/requests.hpp.
  template <class Find, class Given>
  auto differentiate(Find find, const Given& given, double smoothing, Observer* observer) {
    if (!solved_)
      throw Error(fmt::format("there is no optimum to differentiate: {}", why_unsolved()));
    communicator_.agree([&] { validate_smoothing(smoothing); });
    const BlasThreads serial_blas(1);
    const LoopThreads threads(options_.resources().threads);
    const Hooks hooks{*this};
    const auto should_stop = [observer] { return observer != nullptr && observer->should_stop(); };
    options_.resources().should_stop = should_stop;
    options_.resources().should_stop_before = [&](double) { return should_stop(); };
    bool has_begun = false;
    const auto sensitivity = [&]() -> Sensitivity& {
      has_begun = true;
      if (sensitivity_ && sensitivity_->smoothing() == smoothing) return *sensitivity_;
      return sensitivity_.emplace(
          Sensitivity::Means{solved_->model, settings_, options_.resources(), cache_},
          Placement().read(*cache_.last_optimum, "the optimum", solved_->model), solved_->sense,
          smoothing, solved_->rung == Rung::active_set);
    };
    decltype(find(given, solved_->model, solved_->placement, sensitivity)) answer;
    try {
      together(communicator_,
               [&] { answer = find(given, solved_->model, solved_->placement, sensitivity); });
    } catch (...) {
      if (!has_begun) throw;
      sensitivity_.reset();
      cache_.forget_factors();
      throw;
    }
    return answer;
  }

  Conflict conflict(const Problem& problem, const Result& result, Observer* observer) {
    Conflict found{result.status};
    communicator_.agree([&] {
      if (!communicator_.is_root()) return;
      const std::optional<Conflict> own = explain(problem, result, options_, observer);
      if (!own) throw Error("the result holds no certificate for this problem; solve it again");
      found = *own;
    });
    found.irreducible = communicator_.broadcast_value(found.irreducible);
    return found;
  }

  void build_components() { cache_.kkt(); }
  const Config& config() const { return options_.resolved(); }

 private:
  struct Request {
    Origin origin;
    Placement placement;
    Observer* observer;
    Result& result;
    Stopwatch stopwatch;
  };

  /// What derivatives need of a solve, besides the cache.
  struct Solved {
    Model model;
    Sense sense;
    Rung rung;
    Placement placement;
  };

  void forget_optimum(std::variant<const char*, Status> cause) {
    sensitivity_.reset();
    solved_.reset();
    unsolved_ = cause;
  }

  bool is_warm(Origin origin) const {
    return origin != Origin(From::cold) && cache_.kept.has_solved;
  }

  /// A re-solve uses the last model's memory again.
  void begin(Origin origin) {
    const VectorPool::Scope pooled(is_warm(origin) ? &pool_ : nullptr);
    forget_optimum("the latest solve was refused");
  }

  std::string why_unsolved() const {
    if (const Status* status = std::get_if<Status>(&unsolved_))
      return fmt::format("the latest solve ended as {}", to_string(*status));
    return std::get<const char*>(unsolved_);
  }

  void check_layouts(const DistributedProblem& problem) const {
    const SolveCache::Matrices* const sound = cache_.latest();
    validate_layouts(problem, communicator_, sound != nullptr ? &sound->given_q : nullptr,
                     sound != nullptr ? &sound->given_a : nullptr);
  }

  /// Ranks that a failure has stopped at different points may remember different things.
  template <class Work>
  void guarded(Work work) {
    try {
      together(communicator_, [&] {
        if (is_out_of_step_) cache_.forget();
        is_out_of_step_ = false;
        work();
      });
    } catch (...) {
      is_out_of_step_ = communicator_.is_distributed();
      throw;
    }
  }

  /// The closures that a solve hands out refer to its own variables, and must go when it ends.
  struct Hooks {
    Implementation& solver;
    ~Hooks() {
      solver.options_.resources().should_stop = Resources().should_stop;
      solver.options_.resources().should_stop_before = Resources().should_stop_before;
      solver.cache_.set_monitor({});
    }
  };

  void run(const DistributedProblem& problem, const Request& request) {
    const BlasThreads serial_blas(1);
    const LoopThreads threads(options_.resources().threads);
    const bool was_warm = is_warm(request.origin);
    const VectorPool::Scope pooled(was_warm ? &pool_ : nullptr);
    Model model = cache_.admit(problem);
    const double sense = problem.sense == Sense::maximize ? -1 : 1;
    const std::optional<Point> start =
        starting_point(model, request.origin, request.placement, problem.sense);
    if (request.origin != Origin(From::last_optimum)) cache_.starts_from_newton = false;
    Observer silent;
    Observer& observer = request.observer != nullptr ? *request.observer : silent;
    Result& result = request.result;
    Journal journal(communicator_, observer, request.stopwatch, sense, result);
    Driver driver({model, problem.names, start, settings_, options_.resources(), cache_, journal},
                  model);
    Deadline deadline(request.stopwatch, settings_.time_limit);
    const auto should_stop = [&] {
      journal.show_progress();
      return deadline.is_missed() || observer.should_stop();
    };
    const Hooks hooks{*this};
    show_attempts(dynamic_cast<KktObserver*>(request.observer));
    options_.resources().should_stop = std::ref(should_stop);
    options_.resources().should_stop_before = [&](double seconds) {
      return deadline.is_missed(seconds) || observer.should_stop();
    };
    std::optional<Status> status;
    try {
      together(communicator_, [&] {
        for (const std::string& text : settings_.replacement_notes) journal.note(text);
        check_q(model, problem, journal);
        driver.solve();
        require_convex(problem, journal);
      });
    } catch (const Stopped&) {
      status = communicator_.any(deadline.is_missed()) ? Status::time_limit : Status::interrupted;
      // A controller that is short of time must not be sent back to the ordering.
      if (!was_warm || communicator_.is_distributed()) cache_.forget_factors();
    } catch (const std::bad_alloc&) {
      status = Status::out_of_memory;
      cache_.forget();
      pool_.clear();
    } catch (...) {
      cache_.forget_factors();
      throw;
    }
    const bool is_torn = status == Status::out_of_memory && communicator_.is_distributed();
    is_torn ? conclude_without_point(driver.state(), *status) : conclude(driver.state(), status);
    if (result.status == Status::optimal) {
      Start& kept = cache_.last_optimum ? *cache_.last_optimum : cache_.last_optimum.emplace();
      std::tie(kept.x, kept.y, kept.z) = std::tie(result.x, result.y, result.z);
    }
    if (result.rung != Rung::kept_factor) cache_.starts_from_newton = false;
    unsolved_ = result.status;
    if (result.status == Status::optimal)
      solved_ = {std::move(model), problem.sense, result.rung, request.placement};
    result.config = options_.resolved();
    result.seconds = request.stopwatch.seconds();
  }

  std::optional<Point> starting_point(const Model& model, Origin origin, const Placement& placement,
                                      Sense sense) {
    if (origin == Origin(From::cold)) return std::nullopt;
    const bool is_given = std::holds_alternative<const Start*>(origin);
    const std::optional<Start>& last = cache_.last_optimum;
    if (!is_given && !cache_.fit_last_optimum(model)) return std::nullopt;
    const Start& start = is_given ? *std::get<const Start*>(origin) : *last;
    Point point = (is_given ? placement : Placement()).read(start, "the starting point", model);
    turn_multipliers(point, sense);
    return point;
  }

  /// Ranks may have different observers, and all must learn if one of them throws.
  void show_attempts(KktObserver* observer) {
    const bool wanted = observer != nullptr && observer->wants_kkt_attempts();
    std::function<void(const KktAttempt&)> monitor;
    if (communicator_.any(wanted)) {
      monitor = [this, observer, wanted](const KktAttempt& attempt) {
        communicator_.agree([&] {
          if (wanted) observer->on_kkt_attempt(attempt);
        });
      };
    }
    cache_.set_monitor(monitor);
  }

  void check_q(const Model& model, const DistributedProblem& problem, Journal& journal) {
    std::optional<Convexity>& convexity = cache_.convexity();
    if (convexity && !convexity->unproved && !convexity->flaw) return;
    if (!settings_.checks_convexity) {
      for (const std::string& text : settings_.idle_convexity_notes) journal.note(text);
      convexity.emplace();
      if (model.q.global_entries() == 0) return;
      convexity->unproved = 0;
      return journal.note("Q is not checked, so it is not proved that the objective is convex");
    }
    const auto foresee = [&](const Inverse& invert) {
      if (DualMethod::is_small(model)) return;
      Vector minimum = model.c;
      minimum.scale(-1);
      invert(minimum);
      cache_.kept.dual_steps = DualMethod::expected_steps(model, minimum);
    };
    if (!convexity)
      convexity = check_convexity(model.q, options_.section("ipm.convexity"), foresee);
    require_convex(problem, journal);
    if (!convexity->unproved) return;
    if (model.q.is_operator()) {
      cache_.doubt() =
          "it is not proved that the objective is convex: Q is an operator, and a search found no "
          "negative curvature";
    } else if (cache_.doubt().empty()) {
      cache_.doubt() = fmt::format(
          "it is not proved that the objective is convex: the block of Q with {} is too dear to "
          "factor, and a search found no negative curvature",
          problem.names.column(*convexity->unproved));
    }
    journal.note(cache_.doubt());
  }

  std::string describe_flaw(const DistributedProblem& problem, Index variable) const {
    const bool is_concave = problem.sense == Sense::maximize;
    return communicator_.broadcast_text(fmt::format(
        "the objective is not {}: Q is not {} semidefinite in a direction that involves {}",
        is_concave ? "concave" : "convex", is_concave ? "negative" : "positive",
        problem.names.column(variable)));
  }

  /// A user who has turned the check off gets a status, in place of an error.
  void require_convex(const DistributedProblem& problem, Journal& journal) {
    const std::optional<Index> variable = cache_.convexity()->flaw;
    if (!variable) return;
    if (!settings_.checks_convexity) return journal.note(describe_flaw(problem, *variable));
    throw Error(describe_flaw(problem, *variable));
  }

  Communicator communicator_;
  Options options_;
  Settings settings_;
  SolveCache cache_;
  Converter converter_;
  VectorPool pool_;
  /// Of the latest Problem, on the root.
  Partition partition_;
  bool is_out_of_step_ = false;
  /// Of the latest solve, if it found an optimum; and else the cause.
  std::optional<Solved> solved_;
  std::variant<const char*, Status> unsolved_ = "nothing has been solved";
  std::optional<Sensitivity> sensitivity_;
};

std::vector<Option> Solver::schema() {
  std::vector<Option> options{Settings::schema()};
  for (Option& option : KktSolver::schema()) options.push_back(std::move(option));
  return options;
}

Solver::Solver(const Config& config, const Registry& registry, const Communicator& communicator) {
  const auto build = [&] {
    implementation_ = std::make_unique<Implementation>(
        Options(config, schema(), registry, communicator.is_distributed()), communicator);
    implementation_->build_components();
  };
  // A std::function that holds a reference takes no memory, which one rank alone might lack.
  communicator.agree(std::ref(build));
}

Solver::Solver(const Options& options)
    : implementation_(
          std::make_unique<Implementation>(options.with_own_resources(), Communicator())) {}

Solver::~Solver() = default;
Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;

Result Solver::solve(const Problem& problem, Observer* observer) {
  return implementation_->solve(problem, Implementation::From::cold, observer);
}

Result Solver::solve(const DistributedProblem& problem, Observer* observer) {
  return implementation_->solve(problem, Implementation::From::cold, observer);
}

Result Solver::solve(const Problem& problem, const Start& start, Observer* observer) {
  return implementation_->solve(problem, &start, observer);
}

Result Solver::solve(const DistributedProblem& problem, const Start& start, Observer* observer) {
  return implementation_->solve(problem, &start, observer);
}

Result Solver::resolve(const Problem& problem, Observer* observer) {
  return implementation_->solve(problem, Implementation::From::last_optimum, observer);
}

Result Solver::resolve(const DistributedProblem& problem, Observer* observer) {
  return implementation_->solve(problem, Implementation::From::last_optimum, observer);
}

void Solver::resolve(const Problem& problem, Result& result, Observer* observer) {
  implementation_->solve(problem, Implementation::From::last_optimum, observer, result);
}

void Solver::resolve(const DistributedProblem& problem, Result& result, Observer* observer) {
  implementation_->solve(problem, Implementation::From::last_optimum, observer, result);
}

Gradient Solver::adjoint(const LossGradient& loss, double smoothing, Observer* observer) {
  return implementation_->differentiate(find_gradient, loss, smoothing, observer);
}

Derivative Solver::derivative(const DataChange& change, double smoothing, Observer* observer) {
  return implementation_->differentiate(find_derivative, change, smoothing, observer);
}

void Solver::renumber(std::span<const Index> variables, std::span<const Index> rows) {
  implementation_->renumber(variables, rows);
}

void Solver::check(const DistributedProblem& problem, bool with_convexity) {
  implementation_->check(problem, with_convexity);
}

Conflict Solver::conflict(const Problem& problem, Observer* observer) {
  return conflict(problem, solve(problem, observer), observer);
}

Conflict Solver::conflict(const Problem& problem, const Result& result, Observer* observer) {
  return implementation_->conflict(problem, result, observer);
}

const Config& Solver::config() const { return implementation_->config(); }

}  // namespace reschur
