#pragma once

#include <string>

#include "reschur/ipm/result.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// An iteration's line of the log, after the heading if it is the first. No final newline.
std::string log_lines(const IterationRecord& record);
/// A line of the verbose log.
std::string log_line(const KktAttempt& attempt);
/// Such as "low_rank update 50".
std::string describe_preconditioner(std::string_view strategy, std::string_view action, Index rank);
std::string log_summary(const Result& result);

}  // namespace reschur
