#include "reschur/krylov/spectra.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "reschur/core/check.hpp"
#include "reschur/core/error.hpp"
#include "reschur/krylov/kkt_solver.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): LAPACK's general eigensolver.
extern "C" void dgeev_(const char* left, const char* right, const int* n, double* a,
                       const int* stride, double* real, double* imaginary, double* left_vectors,
                       const int* left_stride, double* right_vectors, const int* right_stride,
                       double* work, const int* work_size, int* info, std::size_t, std::size_t);

namespace reschur {
namespace {

using Eigenvalues = std::vector<std::complex<double>>;

/// A multiple eigenvalue at 1 is defective, so it is computed to about half the digits of a double,
/// and fewer under an ill-conditioned K.
constexpr double eigenvalue_slack = 1e-5;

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
  // LAPACK needs 3n. This much lets it use its blocked code, with blocks of up to 64 columns.
  constexpr int work_per_row = 200;
  constexpr int work_for_blocks = 5000;
  const int work_size = work_per_row * n + work_for_blocks;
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
  return std::ranges::all_of(with_update, [&](std::complex<double> value) {
    const Interval& allowed = std::abs(value.imag()) > eigenvalue_slack ? complex : real;
    return value.real() >= allowed.min - eigenvalue_slack &&
           value.real() <= allowed.max * (1 + eigenvalue_slack) &&
           std::abs(value.imag()) <= imaginary + eigenvalue_slack;
  });
}

Spectra compute_spectra(const KktSystem& seed, const KktSystem& system, const Config& config,
                        const Registry& registry) {
  RESCHUR_CHECK(!system.communicator().is_distributed());
  RESCHUR_CHECK(seed.q.local_rows() == system.q.local_rows());
  RESCHUR_CHECK(seed.a.local_rows() == system.a.local_rows());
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
      Config(config).assign("preconditioner.refresh={type: fixed, max_updates: 1}").set("dump", "");
  KktSolver exact(fixed, registry);
  KktSolver updated(fixed, registry);
  prepare(exact, system);
  prepare(updated, seed);
  prepare(updated, system);
  if (updated.report().action == Action::factor) throw Error("the correction lost definiteness");

  const Eigen::MatrixXd k = dense(system, [&](auto& v, auto& image) { system.apply(v, image); });
  Spectra spectra{updated.report().rank, eigenvalues(k), preconditioned(exact),
                  preconditioned(updated)};
  apply_theorem(system, k,
                dense(system, [&](auto& v, auto& image) { updated.precondition(v, image); }),
                spectra);
  return spectra;
}

}  // namespace reschur
