#pragma once

#include <cstdio>

#include "reschur/ipm/solver.hpp"

namespace reschur::cli {

/// Prints a line for each iteration, and turns SIGINT and SIGTERM into a request to stop.
class Log : public Observer {
 public:
  /// With a null stream it prints nothing.
  explicit Log(std::FILE* stream);

  void describe(const Problem& problem);
  void on_iteration(const IterationRecord& record) override;
  void on_note(const Note& note) override;
  bool should_stop() override;
  void summarise(const Result& result);

 private:
  void print(const std::string& line);

  std::FILE* stream_;
};

}  // namespace reschur::cli
