#pragma once

// The fields of a result file as Python objects. Writing and parsing its text would take longer
// than a small solve.

#include "arrays.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/ipm/conflict.hpp"
#include "reschur/ipm/derivatives.hpp"

namespace reschur {

/// The field "config".
nb::dict describe_config(const Config& config);

/// The fields of reschur.Result. `config` is copied.
nb::dict describe_result(const Result& result, const nb::dict& config);

/// One entry of its `iterations`.
nb::dict describe_iteration(const IterationRecord& record);

/// The fields of reschur.Conflict, with a tuple for each item.
nb::tuple describe_conflict(const Conflict& conflict, const Problem& problem);

/// A bit for each, in the order of its fields.
int flags_of(const DerivativeReport& report);
/// Their vectors by name, with "flags" and "totals".
nb::dict describe_gradient(const Gradient& gradient);
nb::dict describe_derivative(const Derivative& derivative);

}  // namespace reschur
