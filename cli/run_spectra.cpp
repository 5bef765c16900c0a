#include "run_spectra.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "reschur/core/text.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/plugins/loader.hpp"
#include "reschur/preconditioners/preconditioner.hpp"

namespace reschur::cli {
namespace {

/// The exact preconditioner, showing its system to an observer.
class Watched : public Preconditioner {
 public:
  Watched(std::unique_ptr<Component> exact, const KktSystem*& system)
      : exact_(static_cast<Preconditioner*>(exact.release())), system_(system) {}

  void attach(const KktSystem& system, Change change) override {
    system_ = &system;
    exact_->attach(system, change);
  }
  Preparation prepare() override { return exact_->prepare(); }
  std::optional<Preparation> strengthen() override { return exact_->strengthen(); }
  void apply(const KktVector& residual, KktVector& result) override {
    exact_->apply(residual, result);
  }

 private:
  std::unique_ptr<Preconditioner> exact_;
  const KktSystem*& system_;
};

/// The KKT systems of a run's iterations, up to `last`.
std::vector<KktSystem> record_systems(const Problem& problem, const Config& config, int last) {
  struct Recorder : Observer {
    void on_iteration(const IterationRecord& record) override {
      if (record.phase == "main" && record.number == std::ssize(systems))
        systems.push_back(*current);
    }
    const KktSystem* current = nullptr;
    std::vector<KktSystem> systems;
  } recorder;
  Registry registry = make_registry(config);
  Registry::Entry watched = *registry.find(Preconditioner::kind, "exact");
  watched.name = "exact, watched";
  watched.factory = [&recorder, exact = watched.factory](const Options& options) {
    return std::make_unique<Watched>(exact(options), recorder.current);
  };
  registry.add(watched);
  const Result result = Solver(Config(config)
                                   .set("preconditioner.type", watched.name)
                                   .set("ipm.max_iterations", std::to_string(last)),
                               registry)
                            .solve(problem, &recorder);
  if (std::ssize(recorder.systems) <= last) {
    throw Error(fmt::format("the run ends as {} before iteration {}; its last is {}",
                            to_string(result.status), last,
                            std::max<long>(0, std::ssize(recorder.systems) - 1)));
  }
  return recorder.systems;
}

}  // namespace

RunSpectra spectra_of_run(const Problem& problem, const Config& config, int seed_iteration,
                          int iteration) {
  const Registry registry = make_registry(config);
  if (!same_word(Solver(config, registry).config().find("preconditioner.type")->value,
                 "low_rank")) {
    throw Error("preconditioner.type must be low_rank here");
  }
  const std::vector<KktSystem> systems = record_systems(problem, config, iteration);
  return {compute_spectra(systems[seed_iteration], systems[iteration], config, registry),
          seed_iteration, iteration};
}

}  // namespace reschur::cli
