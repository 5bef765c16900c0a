#include "spectra.hpp"

#include <fmt/core.h>

#include <Eigen/Dense>
#include <algorithm>

#include "reschur/core/text.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/krylov/kkt_solver.hpp"
#include "reschur/plugins/loader.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): LAPACK's general eigensolver.
extern "C" void dgeev_(const char* left, const char* right, const int* n, double* a,
                       const int* stride, double* real, double* imaginary, double* left_vectors,
                       const int* left_stride, double* right_vectors, const int* right_stride,
                       double* work, const int* work_size, int* info, std::size_t, std::size_t);

namespace reschur::cli {
namespace {

using Eigenvalues = std::vector<std::complex<double>>;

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

/// The matrix of a linear map of KktVectors.
template <class Map>
Eigen::MatrixXd dense(const KktSystem& system, Map map) {
  KktVector unit = system.make_vector();
  KktVector image = unit;
  const Index n = unit.x.size();
  Eigen::MatrixXd matrix(n + unit.y.size(), n + unit.y.size());
  for (Index k = 0; k < matrix.cols(); ++k) {
    unit.fill(0);
    (k < n ? unit.x[k] : unit.y[k - n]) = 1;
    map(unit, image);
    std::ranges::copy(image.y.local(), std::ranges::copy(image.x.local(), &matrix(0, k)).out);
  }
  return matrix;
}

/// Sorted by real part.
Eigenvalues eigenvalues(Eigen::MatrixXd matrix) {
  const auto n = static_cast<int>(matrix.rows());
  const int work_size = 200 * n + 5000;
  const int one = 1;
  std::vector<double> real(n);
  std::vector<double> imaginary(n);
  std::vector<double> work(work_size);
  int info = matrix.allFinite() ? 0 : 1;
  if (info == 0 && n > 0) {
    dgeev_("N", "N", &n, matrix.data(), &n, real.data(), imaginary.data(), nullptr, &one, nullptr,
           &one, work.data(), &work_size, &info, 1, 1);
  }
  if (info != 0) throw Error("the eigenvalues could not be computed");
  Eigenvalues values(n);
  for (int k = 0; k < n; ++k) values[k] = {real[k], imaginary[k]};
  std::ranges::sort(values, {}, [](auto value) { return std::pair(value.real(), value.imag()); });
  return values;
}

Interval range(const Eigen::MatrixXd& matrix) {
  const Eigenvalues values = eigenvalues(matrix);
  return values.empty() ? Interval{1, 1} : Interval{values.front().real(), values.back().real()};
}

/// `inverse` is P_upd⁻¹, whose last block is −S_upd⁻¹.
void apply_theorem(const KktSystem& system, const Eigen::MatrixXd& k,
                   const Eigen::MatrixXd& inverse, Spectra& spectra) {
  const Index n = system.theta1.size();
  const Index m = system.theta2.size();
  const Eigen::VectorXd roots = k.diagonal().head(n).cwiseSqrt().cwiseInverse();
  const Eigen::MatrixXd scaled_a = k.bottomLeftCorner(m, n) * roots.asDiagonal();
  const Eigen::MatrixXd without_theta =
      -inverse.bottomRightCorner(m, m) * (scaled_a * scaled_a.transpose());
  const Interval x = spectra.x =
      range(roots.asDiagonal() * k.topLeftCorner(n, n) * roots.asDiagonal());
  spectra.schur =
      range(without_theta + inverse.bottomRightCorner(m, m) * k.diagonal().tail(m).asDiagonal());

  // X has a unit diagonal, so its eigenvalues lie on both sides of 1, and the theorem's two cases
  // agree.
  const double upper = spectra.schur.max * (2 - x.min);
  const double lower = spectra.schur.min * (2 - x.max);
  spectra.real = {std::min(x.min, lower), std::max(x.max, upper)};
  spectra.complex = {(x.min + lower) / 2, (x.max + upper) / 2};
  spectra.imaginary =
      std::sqrt(std::max(0.0, range(without_theta).max)) * std::max(x.max - 1, 1 - x.min);
}

}  // namespace

bool Spectra::within_bounds() const {
  // A multiple eigenvalue at 1 is defective, so it is computed to about half the digits.
  const double slack = 1e-5;
  return std::ranges::all_of(with_update, [&](std::complex<double> value) {
    const Interval& allowed = std::abs(value.imag()) > slack ? complex : real;
    return value.real() >= allowed.min - slack && value.real() <= allowed.max * (1 + slack) &&
           std::abs(value.imag()) <= imaginary + slack;
  });
}

Spectra compute_spectra(const Problem& problem, const Config& config, int seed_iteration,
                        int iteration) {
  const Registry registry = make_registry(config);
  if (!same_word(Solver(config, registry).config().find("preconditioner.type")->value,
                 "low_rank")) {
    throw Error("preconditioner.type must be low_rank here");
  }
  const std::vector<KktSystem> systems = record_systems(problem, config, iteration);
  const KktSystem& system = systems[iteration];
  const auto prepare = [](KktSolver& solver, const KktSystem& matrix) {
    solver.attach(matrix);
    if (!solver.prepare()) throw Error("the preconditioner could not be built");
  };
  KktVector product = system.make_vector();
  const auto preconditioned = [&](KktSolver& solver) {
    return eigenvalues(dense(system, [&](const KktVector& v, KktVector& image) {
      system.apply(v, product);
      solver.precondition(product, image);
    }));
  };
  const Config fixed =
      Config(config).assign("preconditioner.refresh={type: fixed, max_updates: 1}");
  KktSolver exact(fixed, registry);
  KktSolver updated(fixed, registry);
  prepare(exact, system);
  prepare(updated, systems[seed_iteration]);
  prepare(updated, system);
  if (updated.report().action == Action::factor) throw Error("the correction lost definiteness");

  const Eigen::MatrixXd k = dense(system, [&](auto& v, auto& image) { system.apply(v, image); });
  Spectra spectra{seed_iteration,        iteration,
                  updated.report().rank, eigenvalues(k),
                  preconditioned(exact), preconditioned(updated)};
  apply_theorem(system, k,
                dense(system, [&](auto& v, auto& image) { updated.precondition(v, image); }),
                spectra);
  return spectra;
}

}  // namespace reschur::cli
