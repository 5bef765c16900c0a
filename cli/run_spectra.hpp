#pragma once

#include "reschur/core/problem.hpp"
#include "reschur/krylov/spectra.hpp"

namespace reschur::cli {

/// The spectra at one iteration of a run, with the seed of an earlier one.
struct RunSpectra : Spectra {
  int seed_iteration = 0;
  int iteration = 0;
};

/// Runs the interior point method under the exact preconditioner, and corrects the seed of one
/// iteration for a later one, by the `low_rank` preconditioner of `config`.
RunSpectra spectra_of_run(const Problem& problem, const Config& config, int seed_iteration,
                          int iteration);

}  // namespace reschur::cli
