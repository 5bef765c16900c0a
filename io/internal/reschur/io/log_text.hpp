#pragma once

#include <string>

#include "reschur/ipm/result.hpp"

namespace reschur {

/// An iteration's line of the log, after the heading if it is the first. No final newline.
std::string log_lines(const IterationRecord& record);
std::string log_summary(const Result& result);

}  // namespace reschur
