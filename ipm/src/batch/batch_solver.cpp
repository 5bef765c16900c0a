#include <fmt/core.h>

#include <mutex>
#include <utility>

#include "batch/chunks.hpp"
#include "batch/reader.hpp"
#include "batch/shortcut.hpp"
#include "derivatives/sensitivity.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/ipm/batch.hpp"

namespace reschur {
namespace {

Options on_one_thread(const Options& options) {
  if (!options.text("dump").empty())
    options.reject("dump", "a batch's systems cannot be dumped; solve one problem");
  if (options.integer("threads") == 1) return options;
  return options.derive(Config(options.resolved()).set("threads", "1"), Solver::schema());
}

bool is_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

/// Problem k's part of arrays x, y and z that are laid out like a BatchResult's.
template <class Arrays>
auto parts_of(Arrays& all, Index k, const Problem& shape) {
  return std::array{part_of(all.x, k, shape.c.size()), part_of(all.y, k, shape.row_lower.size()),
                    part_of(all.z, k, shape.c.size())};
}
using Parts = std::array<std::span<const double>, 3>;

template <class Arrays>
Arrays copy_of(const Parts& parts) {
  const auto& [x, y, z] = parts;
  return {{x.begin(), x.end()}, {y.begin(), y.end()}, {z.begin(), z.end()}};
}

Point to_point(const Parts& parts, const Model& model) {
  Point point(model);
  std::ranges::copy(parts[0], point.x.local().begin());
  std::ranges::copy(parts[1], point.y.local().begin());
  std::ranges::copy(parts[2], point.z.local().begin());
  return point;
}

template <class Arrays>
void require_like_result(const Arrays& all, std::string_view owner, const Batch& batch) {
  require_stacked(fmt::format("{}'s x", owner), all.x, batch, batch.shared.c.size());
  require_stacked(fmt::format("{}'s y", owner), all.y, batch, batch.shared.row_lower.size());
  require_stacked(fmt::format("{}'s z", owner), all.z, batch, batch.shared.c.size());
}

void add_report(DerivativeReport& total, const DerivativeReport& one) {
  for (const auto flag : {&DerivativeReport::weakly_active, &DerivativeReport::dependent,
                          &DerivativeReport::not_unique, &DerivativeReport::inaccurate}) {
    total.*flag = total.*flag || one.*flag;
  }
  total.factorizations += one.factorizations;
  total.krylov_iterations += one.krylov_iterations;
}

}  // namespace

class BatchSolver::Implementation {
 public:
  explicit Implementation(const Options& options)
      : options_(on_one_thread(options)),
        settings_(options_),
        threads_(options.integer("threads") > 0 ? options.integer("threads")
                                                : available_threads()) {}

  const BatchResult& solve(Batch batch, const Start& start, Observer* observer) {
    const Stopwatch stopwatch;
    validate_shape(batch);
    require_like_result(start, "the starting point", batch);
    has_solved_ = false;
    batch_ = std::move(batch);
    const std::size_t count = batch_.count;
    result_ = {std::vector(count, Status::interrupted),
               std::vector<double>(count, NAN),
               std::vector<double>(count * batch_.shared.columns(), NAN),
               std::vector<double>(count * batch_.shared.rows(), NAN),
               std::vector<double>(count * batch_.shared.columns(), NAN),
               std::vector(count, Rung::none)};
    solvers_.clear();
    if (chunk_length(batch_.count) == 1) solvers_.resize(count);
    auto* const follower = dynamic_cast<BatchObserver*>(observer);
    run(follower != nullptr ? 1 : threads_, observer,
        [&](const Chunk& chunk, Work& work) { solve_chunk(chunk, work, start, follower); });
    if (!result_.errors.empty()) Solver(options_).check(distribute(shared_data(batch_), {}));
    has_solved_ = true;
    result_.seconds = stopwatch.seconds();
    return result_;
  }

  BatchGradient adjoint(const LossGradient& loss, double smoothing, Observer* observer) {
    if (!has_solved_) throw Error("there is nothing to differentiate: no batch has been solved");
    validate_smoothing(smoothing);
    require_like_result(loss, "the loss gradient", batch_);
    for (Index k = 0; k < batch_.count; ++k) {
      if (result_.statuses[k] == Status::optimal &&
          !std::ranges::all_of(parts_of(loss, k, batch_.shared), is_finite))
        throw Error(fmt::format("the loss gradient is not finite for problem {}", k));
    }
    BatchGradient gradient;
    for (const VectorPart& part : vector_parts)
      (gradient.each.*part.of_each).resize(batch_.count * (batch_.shared.*part.shared).size());
    gradient.each.x = gradient.each.c;
    gradient.each.y = gradient.each.row_lower;
    gradient.reports.assign(batch_.count, {.inaccurate = true});
    const auto of_chunk = [&](const Chunk& chunk, Work& work) {
      for (Index k = chunk.begin; k < chunk.end; ++k) {
        if (result_.statuses[k] == Status::optimal)
          differentiate(k, parts_of(loss, k, batch_.shared), smoothing, chunk, work, gradient);
      }
    };
    if (!run(threads_, observer, of_chunk)) throw Stopped();
    add_up(gradient);
    return gradient;
  }

  const Batch& batch() const { return batch_; }
  void build_components() const { const KktSolver checked(options_, {}); }

 private:
  /// What a chunk's problems share.
  struct Work {
    BatchReader& reader;
    const Resources& resources;
    SolveCache cache;
  };

  bool run(int threads, Observer* observer, const std::function<void(const Chunk&, Work&)>& task) {
    const BlasThreads serial_blas(1);
    const LoopThreads serial_loops(1);
    return share_chunks(batch_.count, threads, observer, [&](const NextChunk& next) {
      // If another thread freed its memory, the two would come to share cache lines.
      BatchReader reader(batch_);
      while (const std::optional<Chunk> chunk = next()) {
        const Options options = options_.with_own_resources();
        Resources& resources = options.resources();
        resources.should_stop = [&] { return chunk->observer.should_stop(); };
        resources.should_stop_before = [&](double) { return chunk->observer.should_stop(); };
        Work work{reader, resources, SolveCache(options, {})};
        task(*chunk, work);
      }
    });
  }

  void solve_chunk(const Chunk& chunk, Work& work, const Start& start, BatchObserver* follower) {
    std::optional<Solver> own;
    std::optional<Solver>& solver = solvers_.empty() ? own : solvers_[chunk.begin];
    const bool has_start = !start.x.empty() || !start.y.empty() || !start.z.empty();
    for (Index k = chunk.begin; k < chunk.end && !chunk.observer.should_stop(); ++k) {
      std::optional<Parts> from = parts_of(start, k, batch_.shared);
      if (!has_start || !std::ranges::all_of(*from, is_finite)) from.reset();
      if (follower != nullptr) follower->on_problem(k);
      try {
        const DistributedProblem& problem = work.reader.read(k);
        if (follower == nullptr && try_shortcut(k, problem, from, work)) continue;
        if (!solver) solver.emplace(options_);
        Observer* const observer = follower != nullptr ? follower : &chunk.observer;
        const Result result = from ? solver->solve(problem, copy_of<Start>(*from), observer)
                                   : solver->resolve(problem, observer);
        store(k, result.status, result.rung, result.objective, {result.x, result.y, result.z});
      } catch (const Error& error) {
        result_.statuses[k] = Status::numerical_failure;
        const std::lock_guard lock(errors_mutex_);
        result_.errors[k] = error.what();
      } catch (const std::bad_alloc&) {
        result_.statuses[k] = Status::out_of_memory;
        work.cache.forget();
      }
    }
  }

  bool try_shortcut(Index k, const DistributedProblem& problem, const std::optional<Parts>& from,
                    Work& work) {
    if (problem.c.size() > DenseCholesky::small_size) return false;
    const Stopwatch stopwatch;
    const Model model = work.cache.admit(problem);
    if (!suits_shortcut(model, settings_, work.resources)) return false;
    std::optional<Point> start;
    if (from) turn_multipliers(start.emplace(to_point(*from, model)), problem.sense);
    std::optional<Optimum> optimum =
        take_shortcut(model, start, settings_, work.resources, work.cache);
    if (!optimum || Deadline(stopwatch, settings_.time_limit).is_missed()) return false;
    auto& [point, objective] = *optimum;
    turn_multipliers(point, problem.sense);
    store(k, Status::optimal, Rung::active_set,
          (problem.sense == Sense::maximize ? -objective : objective) + 0.0,
          {point.x.local(), point.y.local(), point.z.local()});
    return true;
  }

  void store(Index k, Status status, Rung rung, double objective, const Parts& point) {
    result_.statuses[k] = status;
    result_.rungs[k] = rung;
    result_.objectives[k] = objective;
    const auto places = parts_of(result_, k, batch_.shared);
    for (std::size_t part = 0; part < places.size(); ++part)
      std::ranges::copy(point[part], places[part].begin());
  }

  void differentiate(Index k, const Parts& loss, double smoothing, const Chunk& chunk, Work& work,
                     BatchGradient& gradient) {
    Gradient& each = gradient.each;
    const auto put = [k](std::span<const double> own, std::vector<double>& all) {
      std::ranges::copy(own, part_of(all, k, own.size()).begin());
    };
    if (!solvers_.empty() && solvers_[k]) {
      const Gradient own =
          solvers_[k]->adjoint(copy_of<LossGradient>(loss), smoothing, &chunk.observer);
      for (const VectorPart& part : vector_parts) put(own.*part.of_each, each.*part.of_each);
      put(own.x, each.x);
      put(own.y, each.y);
      gradient.reports[k] = own.report;
      return;
    }
    if (chunk.observer.should_stop()) throw Stopped();
    const Model model = work.cache.admit(work.reader.read(k));
    Sensitivity sensitivity({model, settings_, work.resources, work.cache},
                            to_point(parts_of(std::as_const(result_), k, batch_.shared), model),
                            batch_.shared.sense, smoothing, result_.rungs[k] == Rung::active_set);
    const auto [c, lower, upper] = sensitivity.adjoint(to_point(loss, model));
    put(c.local(), each.c);
    put(lower.y.local(), each.row_lower);
    put(upper.y.local(), each.row_upper);
    put(lower.x.local(), each.lower);
    put(upper.x.local(), each.upper);
    put(sensitivity.point().x.local(), each.x);
    put(sensitivity.point().y.local(), each.y);
    gradient.reports[k] = sensitivity.take_report();
  }

  /// In the problems' order, so that the sums repeat.
  void add_up(BatchGradient& gradient) const {
    for (const DerivativeReport& report : gradient.reports)
      add_report(gradient.each.report, report);
    for (const VectorPart& part : vector_parts) {
      const std::vector<double>& each = gradient.each.*part.of_each;
      std::vector<double>& total = gradient.*part.gradient;
      if (!(batch_.*part.stacked).empty()) {
        total = each;
        continue;
      }
      total.resize((batch_.shared.*part.shared).size());
      for (Index k = 0; k < batch_.count; ++k)
        std::ranges::transform(total, part_of(each, k, total.size()), total.begin(), std::plus());
    }
  }

  Options options_;
  Settings settings_;
  int threads_;
  Batch batch_;
  BatchResult result_;
  std::mutex errors_mutex_;
  bool has_solved_ = false;
  /// In a batch so short that each problem has its own, they are kept, with their factors.
  std::vector<std::optional<Solver>> solvers_;
};

BatchSolver::BatchSolver(const Config& config, const Registry& registry)
    : BatchSolver(Options(config, Solver::schema(), registry)) {
  implementation_->build_components();
}

BatchSolver::BatchSolver(const Options& options)
    : implementation_(std::make_unique<Implementation>(options)) {}

BatchSolver::~BatchSolver() = default;
BatchSolver::BatchSolver(BatchSolver&&) noexcept = default;
BatchSolver& BatchSolver::operator=(BatchSolver&&) noexcept = default;

const BatchResult& BatchSolver::solve(Batch batch, const Start& start, Observer* observer) {
  return implementation_->solve(std::move(batch), start, observer);
}

const Batch& BatchSolver::batch() const { return implementation_->batch(); }

BatchGradient BatchSolver::adjoint(const LossGradient& loss, double smoothing, Observer* observer) {
  return implementation_->adjoint(loss, smoothing, observer);
}

}  // namespace reschur
