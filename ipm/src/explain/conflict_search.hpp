#pragma once

// An irreducible infeasible set is the support of a vertex among a model's Farkas certificates
// (Gleeson and Ryan, 1990). So a linear program over the certificates on the present support, with
// generic weights, either has a solution of smaller support or only the certificate that it began
// with. That takes a few solves in all, where trying to do without each member takes one for each.

#include <functional>
#include <optional>

#include "model.hpp"
#include "reschur/ipm/conflict.hpp"

namespace reschur {

/// Solves a linear program as well as it can.
using LinearSolve = std::function<Result(const Problem&)>;

// Both are for a model on one rank, and leave the names empty.

/// From the row multipliers of a certificate. Empty if they are none, and no bounds cross.
std::optional<Conflict> find_conflict(const Model& model, const Vector& y, const LinearSolve& solve,
                                      const std::function<bool()>& should_stop);

Conflict describe_ray(const std::vector<double>& ray);

}  // namespace reschur
