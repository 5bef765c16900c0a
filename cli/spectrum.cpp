// The command spectrum: its options, and its three forms of output.

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <optional>

#include "arguments.hpp"
#include "commands.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/text.hpp"
#include "reschur/io/output_file.hpp"
#include "reschur/io/plot.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/plugins/loader.hpp"
#include "run_spectra.hpp"

namespace reschur::cli {
namespace {

using Json = nlohmann::ordered_json;
using Eigenvalues = std::vector<std::complex<double>>;
using Style = Plot::Style;

/// Dense eigenvalues of this order take about a minute.
constexpr Index max_order = 3000;

std::string to_json(const RunSpectra& spectra) {
  const auto parts = [](const Eigenvalues& values) {
    Json result{{"real", Json::array()}, {"imaginary", Json::array()}};
    for (const auto& value : values) {
      result["real"].push_back(value.real());
      result["imaginary"].push_back(value.imag());
    }
    return result;
  };
  const auto ends = [](const Interval& interval) {
    return Json{{"min", interval.min}, {"max", interval.max}};
  };
  const Json file{{"format", 1},
                  {"seed_iteration", spectra.seed_iteration},
                  {"iteration", spectra.iteration},
                  {"rank", spectra.rank},
                  {"theorem",
                   {{"hypothesis_holds", spectra.hypothesis_holds()},
                    {"within_bounds", spectra.within_bounds()},
                    {"x", ends(spectra.x)},
                    {"schur", ends(spectra.schur)},
                    {"real", ends(spectra.real)},
                    {"complex_real_part", ends(spectra.complex)},
                    {"imaginary_part", spectra.imaginary}}},
                  {"eigenvalues",
                   {{"kkt", parts(spectra.of_matrix)},
                    {"exact", parts(spectra.with_exact)},
                    {"updated", parts(spectra.with_update)}}}};
  return file.dump() + "\n";
}

Plot complex_plane(std::string title, const Eigenvalues& values) {
  Plot plot{std::move(title), "real part", "imaginary part", values.front().real() > 0};
  plot.series.push_back({"eigenvalues", Style::dots});
  for (const auto& value : values) plot.series[0].points.push_back({value.real(), value.imag()});
  return plot;
}

std::string to_svg(const RunSpectra& spectra) {
  Plot matrix{fmt::format("K at iteration {}", spectra.iteration),
              "number",
              "magnitude",
              false,
              true,
              true};
  matrix.series = {{"positive", Style::dots}, {"negative", Style::dots}};
  double number = 0;
  for (const auto& value : spectra.of_matrix) {
    matrix.series[value.real() < 0 ? 1 : 0].points.push_back({++number, std::abs(value)});
  }
  Plot updated = complex_plane(
      fmt::format("Updated: seed of iteration {}, rank {}", spectra.seed_iteration, spectra.rank),
      spectra.with_update);
  // A bound that is not positive has no place on a logarithmic axis, and is drawn at its end.
  const double edge = updated.log_x ? spectra.with_update.front().real() : -infinity;
  const auto shown = [&](double bound) { return bound > 0 ? bound : std::max(bound, edge); };
  const double left = shown(spectra.complex.min);
  const double right = shown(spectra.complex.max);
  const double top = spectra.imaginary;
  updated.series.push_back(
      {spectra.hypothesis_holds() ? "Theorem 2.1" : "Theorem 2.1, whose hypothesis fails here",
       Style::outline,
       {{shown(spectra.real.min), 0},
        {left, 0},
        {left, top},
        {right, top},
        {right, 0},
        {spectra.real.max, 0},
        {right, 0},
        {right, -top},
        {left, -top},
        {left, 0}}});
  Plot exact = complex_plane("Exact preconditioner", spectra.with_exact);
  // Its eigenvalues are real. The other plot's scale keeps their rounding errors from filling this
  // one.
  exact.series.push_back({"", Style::extent, {{1, -std::max(top, 0.1)}, {1, std::max(top, 0.1)}}});
  updated.series.push_back(exact.series.back());
  return fmt::format(R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}">{}{}{}</svg>)"
                     "\n",
                     3 * Plot::width, Plot::height, matrix.to_svg(), exact.to_svg(Plot::width),
                     updated.to_svg(2 * Plot::width));
}

std::string summary(const RunSpectra& spectra) {
  const auto line = [](const char* name, const Eigenvalues& values) {
    double imaginary = 0;
    for (const auto& value : values) imaginary = std::max(imaginary, value.imag());
    return fmt::format("{:14}real parts from {:.4g} to {:.4g}, imaginary parts up to {:.2g}\n",
                       name, values.front().real(), values.back().real(), imaginary);
  };
  return line("K", spectra.of_matrix) + line("exact", spectra.with_exact) +
         line(fmt::format("rank {}", spectra.rank).c_str(), spectra.with_update) +
         fmt::format("{:14}real parts from {:.4g} to {:.4g}, imaginary parts up to {:.2g}\n",
                     "Theorem 2.1", spectra.real.min, spectra.real.max, spectra.imaginary) +
         fmt::format(
             "Its hypothesis {}: the largest eigenvalue of X is {:.4g}, and must be below 2.\n"
             "The eigenvalues are {} its bounds.\n",
             spectra.hypothesis_holds() ? "holds" : "fails", spectra.x.max,
             spectra.within_bounds() ? "within" : "not within");
}

}  // namespace

ExitCode spectrum(const Words& words, const Communicator& world) {
  Arguments arguments("spectrum", {"MODEL"});
  arguments.add_value("seed", "K", "The iteration that gives the seed (default 2)");
  arguments.add_value("iteration", "K", "The later iteration (default: 4 after the seed's)");
  arguments.add_value("json", "FILE", "Write the eigenvalues and bounds; - is standard output");
  arguments.add_value("svg", "FILE", "Write a plot");
  arguments.add_config_options();
  add_model_options(arguments);
  if (!arguments.parse(words, world)) return success;
  const int seed = arguments.positive_integer("seed", 2);
  const int later = arguments.positive_integer("iteration", seed + 4);
  if (later <= seed) throw Error("--iteration must come after --seed");
  const Config config = arguments.config("paper");
  const auto outputs = open_outputs(arguments, {"json", "svg"}, config);
  const auto& json = outputs[0];
  const auto& svg = outputs[1];

  const Problem problem = read_operand(arguments, "MODEL");
  if (problem.columns() + problem.rows() > max_order || problem.columns() == 0) {
    throw Error(fmt::format(
        "{}: it has {} variables and {} rows; dense eigenvalues need from 1 to {} together",
        printable(arguments.value("MODEL")), problem.columns(), problem.rows(), max_order));
  }
  const int threads = Options(config, Solver::schema(), make_registry(config)).integer("threads");
  const BlasThreads blas(threads > 0 ? threads : available_threads());
  const RunSpectra spectra = spectra_of_run(problem, config, seed, later);
  if (json) json->write(to_json(spectra));
  if (svg) svg->write(to_svg(spectra));
  fmt::print(writes_to_stdout(arguments, {"json", "svg"}) ? stderr : stdout, "{}",
             summary(spectra));
  return success;
}

}  // namespace reschur::cli
