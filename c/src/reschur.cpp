#include "reschur/c/reschur.h"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <memory>
#include <numeric>
#include <optional>

#include "reschur/core/convert.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/io/model_file.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/plugins/loader.hpp"

namespace {

constexpr reschur_result no_result{RESCHUR_NOT_SOLVED, NAN};

}  // namespace

struct reschur_solver {  // NOLINT(readability-identifier-naming)
  reschur::Config config;
  std::optional<reschur::Solver> solver;
  /// It stays at its address, since the names of the converted one refer to it.
  struct Loaded {
    reschur::Problem given;
    reschur::Converter converter;
  };
  std::unique_ptr<Loaded> problem;
  bool is_new = true;
  reschur::Result result;
  reschur_result view = no_result;
  /// Of a fixed size, so that a lack of memory can be told too.
  std::array<char, 2000> error{};
};

namespace reschur {
namespace {

static_assert(static_cast<int>(Status::optimal) == RESCHUR_OPTIMAL &&
              static_cast<int>(Status::time_limit) == RESCHUR_TIME_LIMIT &&
              static_cast<int>(Status::inaccurate) == RESCHUR_INACCURATE &&
              static_cast<int>(Rung::cold_start) == RESCHUR_COLD_START);

using Loaded = reschur_solver::Loaded;

template <class Work>
int guarded(reschur_solver* solver, Work work) noexcept {
  if (solver == nullptr) return RESCHUR_BAD_INPUT;
  const auto finish = [&](int code, const char* message) {
    std::snprintf(solver->error.data(), solver->error.size(), "%s", message);
    return code;
  };
  try {
    work(*solver);
    return finish(RESCHUR_OK, "");
  } catch (const Error& error) {
    return finish(RESCHUR_BAD_INPUT, error.what());
  } catch (const std::bad_alloc&) {
    return finish(RESCHUR_NO_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return finish(RESCHUR_FAULT, error.what());
  } catch (...) {
    return finish(RESCHUR_FAULT, "an exception was thrown that is no std::exception");
  }
}

template <class T>
const T* required(const T* pointer, const char* name) {
  if (pointer == nullptr) throw Error(fmt::format("{} is null", name));
  return pointer;
}

std::vector<double> copy_or(const double* values, int count, double absent) {
  return values != nullptr ? std::vector<double>(values, values + count)
                           : std::vector<double>(count, absent);
}

CompressedMatrix copy_columns(const reschur_matrix& matrix, int columns, const char* name) {
  if (matrix.starts == nullptr && matrix.indices == nullptr && matrix.values == nullptr) return {};
  const int entries = matrix.starts != nullptr ? matrix.starts[columns] : -1;
  if (entries < 0 || (entries > 0 && (matrix.indices == nullptr || matrix.values == nullptr)))
    throw Error(
        fmt::format("{} needs its starts, which rise from 0, its indices and its values", name));
  return {{matrix.starts, matrix.starts + columns + 1},
          {matrix.indices, matrix.indices + entries},
          {matrix.values, matrix.values + entries}};
}

Problem copy_problem(const reschur_problem& given) {
  const int n = given.variables;
  const int m = given.rows;
  if (n < 0 || m < 0)
    throw Error(fmt::format("a problem cannot have {} variables and {} rows", n, m));
  return {copy_columns(given.q, n, "q"),
          given.q_is_triangle != 0 ? Symmetry::triangle : Symmetry::whole,
          copy_or(given.c, n, 0),
          given.constant,
          given.maximize != 0 ? Sense::maximize : Sense::minimize,
          copy_columns(given.a, n, "a"),
          copy_or(given.row_lower, m, -infinity),
          copy_or(given.row_upper, m, infinity),
          copy_or(given.lower, n, -infinity),
          copy_or(given.upper, n, infinity)};
}

std::unique_ptr<Loaded> checked(Problem problem) {
  auto loaded = std::make_unique<Loaded>();
  loaded->given = std::move(problem);
  validate_values(loaded->converter.convert(loaded->given));
  return loaded;
}

void take_problem(reschur_solver& state, Problem problem) {
  state.problem = checked(std::move(problem));
  state.is_new = true;
  state.view = no_result;
}

Loaded& loaded(reschur_solver& state) {
  if (!state.problem) throw Error("no problem has been loaded");
  return *state.problem;
}

void reshape(reschur_solver& state, Problem problem, const int* variables, const int* rows) {
  loaded(state);
  std::unique_ptr<Loaded> next = checked(std::move(problem));
  const auto origins = [](const int* given, Index count) {
    std::vector<Index> list(count);
    given != nullptr ? void(std::copy_n(given, count, list.begin()))
                     : std::iota(list.begin(), list.end(), 0);
    return list;
  };
  if (state.solver)
    state.solver->renumber(origins(variables, next->given.columns()),
                           origins(rows, next->given.rows()));
  state.problem = std::move(next);
  state.view = no_result;
}

void update_vector(Loaded& problem, std::vector<double>& kept, Vector& converted,
                   const double* values) {
  std::copy_n(values, kept.size(), converted.local().begin());
  try {
    validate_vectors(problem.converter.latest());
  } catch (...) {
    std::ranges::copy(kept, converted.local().begin());
    throw;
  }
  std::ranges::copy(converted.local(), kept.begin());
}

/// The solver keeps what it has checked, for its next solve.
void update_matrix(reschur_solver& state, CompressedMatrix& kept, const double* values) {
  auto& [given, converter] = *state.problem;
  const CompressedView view{kept.starts, kept.indices, {values, kept.values.size()}};
  const bool is_q = &kept == &given.q;
  Converter next = converter;
  const DistributedProblem& converted = next.convert(given, is_q ? view : Converter::Given(),
                                                     is_q ? Converter::Given() : view, false);
  state.solver ? state.solver->check(converted, false) : validate_values(converted);
  std::ranges::copy(view.values, kept.values.begin());
  converter = std::move(next);
}

void update(reschur_solver& state, int field, const double* values, int count) {
  Problem& problem = loaded(state).given;
  const std::array fields{&problem.q.values,  &problem.c,     &problem.a.values, &problem.row_lower,
                          &problem.row_upper, &problem.lower, &problem.upper};
  if (field < 0 || field >= std::ssize(fields))
    throw Error(fmt::format("there is no field {}", field));
  std::vector<double>& kept = *fields[field];
  if (count != std::ssize(kept))
    throw Error(fmt::format("count is {}, but that array has {} entries", count, kept.size()));
  if (count == 0) return;
  required(values, "values");
  DistributedProblem& converted = state.problem->converter.latest();
  const std::array<Vector*, fields.size()> vectors{
      nullptr,          &converted.c,    nullptr, &converted.row_lower, &converted.row_upper,
      &converted.lower, &converted.upper};
  if (vectors[field] != nullptr)
    return update_vector(*state.problem, kept, *vectors[field], values);
  update_matrix(state, field == RESCHUR_Q_VALUES ? problem.q : problem.a, values);
}

void solve(reschur_solver& state) {
  const DistributedProblem& problem = loaded(state).converter.latest();
  if (!state.solver) state.solver.emplace(state.config, make_registry(state.config));
  if (state.is_new) {
    state.result = state.solver->solve(problem);
  } else {
    state.solver->resolve(problem, state.result);
  }
  state.is_new = false;
  const Result& result = state.result;
  state.view = {static_cast<reschur_status>(result.status),
                result.objective,
                problem.c.size(),
                problem.row_lower.size(),
                result.x.data(),
                result.y.data(),
                result.z.data(),
                result.totals.ip_iterations,
                result.seconds,
                static_cast<reschur_rung>(result.rung),
                result.newton_steps,
                result.totals.factorizations,
                result.residuals.primal,
                result.residuals.dual,
                result.residuals.gap,
                result.polished ? 1 : 0};
}

/// It has the shape and the patterns of the latest solve's.
const Problem& solved(reschur_solver& state) {
  if (state.view.status == RESCHUR_NOT_SOLVED)
    throw Error("there is no optimum to differentiate: call reschur_solve first");
  return loaded(state).given;
}

void copy_out(const std::vector<double>& values, double* to) {
  if (to != nullptr) std::ranges::copy(values, to);
}

void copy_out(const DerivativeReport& report, int* flags) {
  if (flags == nullptr) return;
  *flags = (report.weakly_active ? RESCHUR_WEAKLY_ACTIVE : 0) |
           (report.dependent ? RESCHUR_DEPENDENT : 0) |
           (report.not_unique ? RESCHUR_NOT_UNIQUE : 0) |
           (report.inaccurate ? RESCHUR_INACCURATE_DERIVATIVE : 0);
}

void copy_out(const Gradient& gradient, const Problem& problem, const reschur_gradient& to) {
  // These may fail, so they come before anything is written.
  const auto q = to.q_values != nullptr ? gradient.q(problem) : std::vector<double>();
  const auto a = to.a_values != nullptr ? gradient.a(problem) : std::vector<double>();
  copy_out(q, to.q_values);
  copy_out(a, to.a_values);
  copy_out(gradient.c, to.c);
  copy_out(gradient.row_lower, to.row_lower);
  copy_out(gradient.row_upper, to.row_upper);
  copy_out(gradient.lower, to.lower);
  copy_out(gradient.upper, to.upper);
}

DataChange copy_change(const reschur_change& given, const Problem& problem) {
  const auto with_values = [](const CompressedMatrix& pattern, const double* values) {
    if (values == nullptr) return CompressedMatrix();
    return CompressedMatrix{pattern.starts, pattern.indices, copy_or(values, pattern.entries(), 0)};
  };
  return {with_values(problem.q, given.q_values),      problem.q_symmetry,
          copy_or(given.c, problem.columns(), 0),      with_values(problem.a, given.a_values),
          copy_or(given.row_lower, problem.rows(), 0), copy_or(given.row_upper, problem.rows(), 0),
          copy_or(given.lower, problem.columns(), 0),  copy_or(given.upper, problem.columns(), 0)};
}

}  // namespace
}  // namespace reschur

using reschur::guarded;
using reschur::required;

const char* reschur_version() { return RESCHUR_VERSION; }

reschur_solver* reschur_create() { return new (std::nothrow) reschur_solver; }

void reschur_destroy(reschur_solver* solver) { delete solver; }

int reschur_configure(reschur_solver* solver, const char* yaml) {
  return guarded(solver, [&](reschur_solver& state) {
    reschur::Config config = state.config;
    config.merge(reschur::Config::from_yaml(required(yaml, "yaml")));
    state.solver = reschur::Solver(config, reschur::make_registry(config));
    state.config = std::move(config);
  });
}

int reschur_load(reschur_solver* solver, const reschur_problem* problem) {
  return guarded(solver, [&](reschur_solver& state) {
    reschur::take_problem(state, reschur::copy_problem(*required(problem, "problem")));
  });
}

int reschur_read(reschur_solver* solver, const char* path) {
  return guarded(solver, [&](reschur_solver& state) {
    reschur::take_problem(state, reschur::read_model(required(path, "path")));
  });
}

int reschur_update(reschur_solver* solver, reschur_field field, const double* values, int count) {
  return guarded(solver,
                 [&](reschur_solver& state) { reschur::update(state, field, values, count); });
}

int reschur_reshape(reschur_solver* solver, const reschur_problem* problem,
                    const int* old_variables, const int* old_rows) {
  return guarded(solver, [&](reschur_solver& state) {
    reschur::reshape(state, reschur::copy_problem(*required(problem, "problem")), old_variables,
                     old_rows);
  });
}

int reschur_solve(reschur_solver* solver) { return guarded(solver, reschur::solve); }

int reschur_adjoint(reschur_solver* solver, const double* x, const double* y, const double* z,
                    double smoothing, const reschur_gradient* gradient, int* flags) {
  using reschur::copy_or;
  return guarded(solver, [&](reschur_solver& state) {
    required(gradient, "gradient");
    const reschur::Problem& problem = reschur::solved(state);
    const reschur::LossGradient loss{copy_or(x, problem.columns(), 0),
                                     copy_or(y, problem.rows(), 0),
                                     copy_or(z, problem.columns(), 0)};
    const reschur::Gradient found = state.solver->adjoint(loss, smoothing);
    reschur::copy_out(found, problem, *gradient);
    reschur::copy_out(found.report, flags);
  });
}

int reschur_derivative(reschur_solver* solver, const reschur_change* change, double smoothing,
                       double* x, double* y, double* z, int* flags) {
  return guarded(solver, [&](reschur_solver& state) {
    const reschur::Problem& problem = reschur::solved(state);
    const reschur::Derivative found = state.solver->derivative(
        reschur::copy_change(*required(change, "change"), problem), smoothing);
    reschur::copy_out(found.x, x);
    reschur::copy_out(found.y, y);
    reschur::copy_out(found.z, z);
    reschur::copy_out(found.report, flags);
  });
}

const reschur_result* reschur_get_result(const reschur_solver* solver) {
  return solver != nullptr ? &solver->view : &no_result;
}

const char* reschur_last_error(const reschur_solver* solver) {
  return solver != nullptr ? solver->error.data() : "the solver is null";
}
