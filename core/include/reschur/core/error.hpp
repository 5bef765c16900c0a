#pragma once

#include <exception>
#include <stdexcept>

namespace reschur {

/// Bad input: a model, a configuration or a plugin. The message names the place and the cause.
/// Numerical trouble is never an Error; it is a status or an outcome.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Unwinds a long computation once Resources::should_stop has returned true.
/// Solver turns it into a status.
class Stopped : public std::exception {
 public:
  const char* what() const noexcept override { return "stopped on request"; }
};

}  // namespace reschur
