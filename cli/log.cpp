#include "log.hpp"

#include <fmt/core.h>

#include <atomic>
#include <csignal>

#include "reschur/core/text.hpp"
#include "reschur/io/log_text.hpp"

namespace reschur::cli {
namespace {

std::atomic<bool> interrupted = false;

}  // namespace

Log::Log(std::FILE* stream, bool verbose) : stream_(stream), verbose_(verbose) {
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = true; };
  // A second signal ends the process at once.
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
}

bool Log::should_stop() { return interrupted; }

void Log::print(const std::string& line) {
  if (stream_ == nullptr) return;
  std::fputs((line + "\n").c_str(), stream_);
  std::fflush(stream_);
}

void Log::describe(const std::string& name, const std::string& sizes) {
  print(fmt::format("{}: {}", name.empty() ? "model" : printable(name), sizes));
}

void Log::on_iteration(const IterationRecord& record) {
  if (stream_ != nullptr) print(log_lines(record));
}

void Log::on_note(const Note& note) { print(printable(note.text)); }

void Log::on_kkt_attempt(const KktAttempt& attempt) { print(log_line(attempt)); }

void Log::explain(const std::string& text) {
  if (!text.empty()) print(text);
}

void Log::summarise(const Result& result) { print(log_summary(result)); }

}  // namespace reschur::cli
