#pragma once

#include <stdexcept>
#include <string>

namespace reschur::detail {

[[noreturn]] inline void fail_check(const char* condition, const char* file, int line) {
  throw std::logic_error(std::string(file) + ":" + std::to_string(line) + ": " + condition +
                         " does not hold");
}

}  // namespace reschur::detail

/// States a precondition that the project's own code must meet; bad input gets an Error instead.
/// Only a build with the tests evaluates it. That build is also the one that is benchmarked, so the
/// condition must be cheap. It must not communicate.
#ifdef RESCHUR_CHECKS
#define RESCHUR_CHECK(condition) \
  ((condition) ? void() : ::reschur::detail::fail_check(#condition, __FILE__, __LINE__))
#else
#define RESCHUR_CHECK(condition) static_cast<void>(sizeof(condition))
#endif
