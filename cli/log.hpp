#pragma once

#include <cstdio>

#include "reschur/ipm/kkt_observer.hpp"

namespace reschur::cli {

/// Prints a line for each iteration, and turns SIGINT and SIGTERM into a request to stop.
class Log : public KktObserver {
 public:
  /// With a null stream it prints nothing. If `verbose`, each inner solve has a line too.
  Log(std::FILE* stream, bool verbose);

  void describe(const std::string& name, const std::string& sizes);
  void on_iteration(const IterationRecord& record) override;
  void on_note(const Note& note) override;
  bool wants_kkt_attempts() const override { return verbose_; }
  void on_kkt_attempt(const KktAttempt& attempt) override;
  bool should_stop() override;
  /// Prints nothing for an empty text.
  void explain(const std::string& text);
  void summarise(const Result& result);
  void print(const std::string& line);

 private:
  std::FILE* stream_;
  bool verbose_;
};

}  // namespace reschur::cli
