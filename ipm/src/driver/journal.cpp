#include "driver/journal.hpp"

#include <fmt/core.h>

namespace reschur {

Journal::Journal(const Communicator& communicator, Observer& observer, const Stopwatch& stopwatch,
                 double sense, Result& result)
    : communicator_(communicator),
      observer_(observer),
      stopwatch_(stopwatch),
      sense_(sense),
      result_(result) {
  result.iterations.clear();
  result.totals = {};
  result.polished = false;
  result.rung = Rung::none;
  result.newton_steps = 0;
}

Result& Journal::close() {
  result_.notes.resize(notes_);
  return result_;
}

void Journal::record(const Measures& measures, double mu, const KktReport& report,
                     std::string_view phase) {
  for (const std::string& text : report.notes) note(text);
  constexpr std::size_t usual_iterations = 16;
  result_.iterations.reserve(usual_iterations);
  result_.iterations.push_back(
      {.number = iteration() + 1,
       .phase = std::string(phase),
       .objective = (phase == "main" ? sense_ : 1) * measures.objective,
       .residuals = measures.residuals,
       .mu = mu,
       .strategy = report.strategy,
       .action = report.strategy.empty() ? "none" : std::string(to_string(report.action)),
       .rank = report.rank,
       .factor_bytes = report.factor_bytes});
  add_work(report);
  result_.totals.ip_iterations = iteration();
  if (report.action == Action::update || report.action == Action::reuse) ++result_.totals.updates;
  communicator_.agree([&] { observer_.on_iteration(result_.iterations.back()); });
}

void Journal::add_work(const KktReport& report) {
  IterationRecord& latest = result_.iterations.back();
  latest.krylov_iterations += report.krylov_iterations;
  latest.factorizations += report.factorizations;
  latest.preconditioner_seconds += report.setup_seconds;
  latest.krylov_seconds += report.krylov_seconds;
  latest.seconds = stopwatch_.seconds();
  add_totals(report);
}

void Journal::add_totals(const KktReport& report) {
  result_.totals.krylov_iterations += report.krylov_iterations;
  result_.totals.factorizations += report.factorizations;
}

bool Journal::has_own_factors() const {
  constexpr int few = 3;
  int count = 0;
  for (int k = iteration(); k >= 0 && count < few && !result_.iterations[k].strategy.empty(); --k) {
    if (result_.iterations[k].action != to_string(Action::factor)) return false;
    ++count;
  }
  return count > 0;
}

void Journal::note(std::string_view text) {
  // Longer than those of a re-solve, whose texts then fit into one another.
  constexpr std::size_t usual_length = 120;
  if (notes_ == result_.notes.size()) result_.notes.emplace_back().text.reserve(usual_length);
  Note& note = result_.notes[notes_++];
  note.iteration = iteration() + 1;
  note.text = text;
  if (communicator_.is_distributed()) note.text = communicator_.broadcast_text(note.text);
  communicator_.agree([&] { observer_.on_note(note); });
}

void Journal::show_progress() {
  constexpr double interval = 2;
  if (iteration() >= 0 || communicator_.is_distributed()) return;
  const double seconds = stopwatch_.seconds();
  if (seconds < shown_at_ + interval) return;
  shown_at_ = seconds;
  observer_.on_note({0, fmt::format("after {:.0f} seconds: {}", seconds, activity_)});
}

}  // namespace reschur
