#include "journal.hpp"

namespace reschur {

void Journal::record(const InteriorPoint& method, const char* phase, double sense) {
  const KktReport& report = method.report();
  for (const std::string& text : report.notes) note(text);
  result_.iterations.push_back(
      {.number = iteration() + 1,
       .phase = phase,
       .objective = sense * method.measures().objective,
       .residuals = method.measures().residuals,
       .mu = method.mu(),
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
  result_.totals.krylov_iterations += report.krylov_iterations;
  result_.totals.factorizations += report.factorizations;
}

void Journal::note(const std::string& text) {
  result_.notes.push_back({iteration() + 1, communicator_.broadcast_text(text)});
  communicator_.agree([&] { observer_.on_note(result_.notes.back()); });
}

}  // namespace reschur
