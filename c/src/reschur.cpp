#include "reschur/c/reschur.h"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <optional>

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
  std::optional<reschur::Problem> problem;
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
              static_cast<int>(Status::inaccurate) == RESCHUR_INACCURATE);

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

void take_problem(reschur_solver& state, Problem problem) {
  validate_values(distribute(problem, {}));
  state.problem = std::move(problem);
  state.is_new = true;
  state.view = no_result;
}

Problem& loaded(reschur_solver& state) {
  if (!state.problem) throw Error("no problem has been loaded");
  return *state.problem;
}

void update(Problem& problem, int field, const double* values, int count) {
  const std::array fields{&problem.q.values,  &problem.c,     &problem.a.values, &problem.row_lower,
                          &problem.row_upper, &problem.lower, &problem.upper};
  if (field < 0 || field >= std::ssize(fields))
    throw Error(fmt::format("there is no field {}", field));
  std::vector<double>& kept = *fields[field];
  if (count != std::ssize(kept))
    throw Error(fmt::format("count is {}, but that array has {} entries", count, kept.size()));
  std::vector<double> other = copy_or(count > 0 ? required(values, "values") : values, count, 0);
  kept.swap(other);
  try {
    validate_values(distribute(problem, {}));
  } catch (...) {
    kept.swap(other);
    throw;
  }
}

void solve(reschur_solver& state) {
  const Problem& problem = loaded(state);
  if (!state.solver) state.solver.emplace(state.config, make_registry(state.config));
  state.result = state.is_new ? state.solver->solve(problem) : state.solver->resolve(problem);
  state.is_new = false;
  const Result& result = state.result;
  state.view = {static_cast<reschur_status>(result.status),
                result.objective,
                problem.columns(),
                problem.rows(),
                result.x.data(),
                result.y.data(),
                result.z.data(),
                result.totals.ip_iterations,
                result.seconds};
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
  return guarded(solver, [&](reschur_solver& state) {
    reschur::update(reschur::loaded(state), field, values, count);
  });
}

int reschur_solve(reschur_solver* solver) { return guarded(solver, reschur::solve); }

const reschur_result* reschur_get_result(const reschur_solver* solver) {
  return solver != nullptr ? &solver->view : &no_result;
}

const char* reschur_last_error(const reschur_solver* solver) {
  return solver != nullptr ? solver->error.data() : "the solver is null";
}
