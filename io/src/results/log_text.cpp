#include "reschur/io/log_text.hpp"

#include <fmt/core.h>

#include <cmath>

#include "reschur/core/text.hpp"

namespace reschur {

std::string describe_preconditioner(std::string_view strategy, std::string_view action,
                                    Index rank) {
  return fmt::format("{} {}{}", printable(strategy), action,
                     rank > 0 ? fmt::format(" {}", rank) : "");
}

std::string log_line(const KktAttempt& attempt) {
  const std::string means =
      describe_preconditioner(attempt.strategy, to_string(attempt.action), attempt.rank);
  if (std::isnan(attempt.initial_residual))
    return fmt::format("       solve {}: 1 Krylov, unchecked; {}", attempt.solve, means);
  return fmt::format("       solve {}{}: residual {:.1e} to {:.1e}, {} Krylov, {}; {}",
                     attempt.solve,
                     attempt.number > 1 ? fmt::format(", attempt {}", attempt.number) : "",
                     attempt.initial_residual, attempt.final_residual, attempt.result.iterations,
                     to_string(attempt.result.outcome), means);
}

std::string log_lines(const IterationRecord& record) {
  std::string text;
  if (record.number == 0) {
    text = fmt::format("{:>4} {:>16} {:>8} {:>8} {:>8} {:>8} {:>6}  {:22} {:>8}\n", "iter",
                       "objective", "primal", "dual", "gap", "mu", "krylov", "preconditioner",
                       "seconds");
  }
  const std::string action =
      record.strategy.empty()
          ? "warm start"
          : describe_preconditioner(record.strategy, record.action, record.rank);
  return text + fmt::format("{:4} {:16.9e} {:8.1e} {:8.1e} {:8.1e} {:8.1e} {:6}  {:22} {:8.3f}{}",
                            record.number, record.objective, record.residuals.primal,
                            record.residuals.dual, record.residuals.gap, record.mu,
                            record.krylov_iterations, action, record.seconds,
                            record.phase == "main" ? "" : "  " + record.phase);
}

std::string log_summary(const Result& result) {
  const Result::Totals& totals = result.totals;
  return fmt::format(
      "{}{}\n{} iterations, {} Krylov iterations, {} factorisations, {} updates, {:.3f} seconds",
      to_string(result.status),
      std::isnan(result.objective) ? "" : fmt::format(": objective {:.10g}", result.objective),
      totals.ip_iterations, totals.krylov_iterations, totals.factorizations, totals.updates,
      result.seconds);
}

}  // namespace reschur
