#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "reschur/io/model_sizes.hpp"
#include "reschur/io/plot.hpp"
#include "reschur/io/result_file.hpp"

namespace reschur {
namespace {

using Style = Plot::Style;

constexpr const char* style_sheet = R"(
body { font: 15px/1.5 sans-serif; color: #222; background: white; max-width: 1080px; margin: 2em auto; padding: 0 1em }
h1 { overflow-wrap: anywhere }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.6em }
svg { max-width: 100%; height: auto }
table { border-collapse: collapse }
td, th { padding: 2px 18px 2px 0; text-align: left; vertical-align: top }
.bar { background: #0072b2; height: 14px; margin-top: 4px }
pre { background: #f5f5f5; padding: 1em; overflow-x: auto }
)";

std::string sizes_text(Index variables, Index rows, double in_a, double in_q) {
  return fmt::format("{} variables, {} rows, {:.0f} entries in A, {:.0f} in Q", variables, rows,
                     in_a, in_q);
}

std::string summary(const Result& result, const std::string& sizes) {
  const auto row = [](std::string_view name, const std::string& value) {
    return fmt::format("<tr><th>{}</th><td>{}</td></tr>\n", name, value);
  };
  const Result::Totals& totals = result.totals;
  std::string rows = row("Status", std::string(to_string(result.status)));
  if (!std::isnan(result.objective)) {
    rows += row("Objective", fmt::format("{:.10g}", result.objective));
    rows += row("Residuals",
                fmt::format("primal {:.1e}, dual {:.1e}, gap {:.1e}", result.residuals.primal,
                            result.residuals.dual, result.residuals.gap));
  }
  rows += row("Size", sizes);
  rows +=
      row("Work", fmt::format("{} iterations, {} Krylov iterations, {} factorisations, {} updates",
                              totals.ip_iterations, totals.krylov_iterations, totals.factorizations,
                              totals.updates));
  return "<table>\n" + rows + "</table>\n";
}

std::string convergence(const Result& result) {
  Plot plot{.title = "Residuals and μ", .x_label = "iteration", .log_y = true, .whole_x = true};
  for (const char* name : {"primal", "dual", "gap", "μ"})
    plot.series.push_back({name, Style::line});
  for (const IterationRecord& record : result.iterations) {
    const double values[] = {record.residuals.primal, record.residuals.dual, record.residuals.gap,
                             record.mu};
    for (std::size_t k = 0; k < plot.series.size(); ++k) {
      plot.series[k].points.push_back({1.0 * record.number, values[k]});
    }
  }
  return plot.to_svg();
}

std::string krylov_iterations(const Result& result) {
  const std::vector<std::string> actions{"factor", "update", "reuse", "incomplete"};
  Plot plot{.title = "Krylov iterations", .x_label = "iteration", .whole_x = true};
  for (const char* name : {"new seed", "update, with its rank", "reuse", "incomplete"}) {
    plot.series.push_back({name, Style::bars});
  }
  for (const IterationRecord& record : result.iterations) {
    const auto action = std::ranges::find(actions, record.action);
    if (action == actions.end()) continue;
    plot.series[action - actions.begin()].points.push_back(
        {1.0 * record.number, 1.0 * record.krylov_iterations,
         record.rank > 0 ? std::to_string(record.rank) : ""});
  }
  return plot.to_svg();
}

std::string time_table(const Result& result, double read_seconds) {
  double factoring = 0;
  double correcting = 0;
  double solving = 0;
  for (const IterationRecord& record : result.iterations) {
    (record.action == "update" || record.action == "reuse" ? correcting : factoring) +=
        record.preconditioner_seconds;
    solving += record.krylov_seconds;
  }
  const double total = std::max(1e-9, result.seconds + read_seconds);
  std::string rows;
  for (const auto& [name, seconds] :
       {std::pair{"Reading the model", read_seconds},
        std::pair{"Analysing and factoring", factoring}, std::pair{"Correcting seeds", correcting},
        std::pair{"Krylov solves", solving},
        std::pair{"Checks, presolve and steps",
                  std::max(0.0, result.seconds - factoring - correcting - solving)}}) {
    rows += fmt::format(
        R"(<tr><td>{}</td><td>{:.3f} s</td><td>{:.0f} %</td><td><div class="bar" style="width: {:.0f}px"></div></td></tr>)",
        name, seconds, 100 * seconds / total, 400 * seconds / total);
  }
  return "<table>" + rows + "</table>\n";
}

std::string notes(const Result& result) {
  std::string rows;
  for (const Note& note : result.notes) {
    rows +=
        fmt::format("<tr><td>{}</td><td>{}</td></tr>\n", note.iteration, escape_markup(note.text));
  }
  return rows.empty() ? "<p>None.</p>\n"
                      : "<table><tr><th>Iteration</th><th>Note</th></tr>\n" + rows + "</table>\n";
}

std::string configuration(const Config& config) {
  const std::string yaml = config.to_yaml();
  std::string lines;
  for (std::size_t start = 0, end = 0; (end = yaml.find('\n', start)) != std::string::npos;
       start = end + 1) {
    lines += escape_markup(yaml.substr(start, end - start)) + "\n";
  }
  return "<pre>" + lines + "</pre>\n";
}

}  // namespace

std::string describe_sizes(const Problem& problem) {
  return sizes_text(problem.columns(), problem.rows(), problem.a.entries(), problem.q.entries());
}

std::string describe_sizes(const DistributedProblem& problem) {
  return sizes_text(problem.a.columns().global_size(), problem.a.rows().global_size(),
                    problem.a.global_entries(), problem.q.global_entries());
}

std::string to_html(const Result& result, const Problem& problem, double read_seconds) {
  return to_html(result, problem.name, describe_sizes(problem), read_seconds);
}

std::string to_html(const Result& result, const std::string& name, const std::string& sizes,
                    double read_seconds) {
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width\">\n<title>Reschur: {0}</title>\n"
      "<style>{1}</style>\n<h1>Reschur: {0}</h1>\n{2}<h2>Iterations</h2>\n{3}\n{4}\n"
      "<h2>Where the time went</h2>\n{5}<h2>Choices and "
      "findings</h2>\n{6}<h2>Configuration</h2>\n{7}</html>\n",
      escape_markup(name.empty() ? "model" : name), style_sheet, summary(result, sizes),
      convergence(result), krylov_iterations(result), time_table(result, read_seconds),
      notes(result), configuration(result.config));
}

}  // namespace reschur
