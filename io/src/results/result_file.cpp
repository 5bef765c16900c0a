#include "reschur/io/result_file.hpp"

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "reschur/core/text.hpp"

namespace reschur {
namespace {

using Json = nlohmann::ordered_json;

Json to_json(const Residuals& residuals) {
  return {{"primal", residuals.primal}, {"dual", residuals.dual}, {"gap", residuals.gap}};
}

Json to_json(const IterationRecord& record) {
  return {{"iteration", record.number},
          {"phase", record.phase},
          {"objective", record.objective},
          {"residuals", to_json(record.residuals)},
          {"mu", record.mu},
          {"krylov_iterations", record.krylov_iterations},
          {"strategy", record.strategy},
          {"action", record.action},
          {"rank", record.rank},
          {"factorizations", record.factorizations},
          {"factor_bytes", record.factor_bytes},
          {"seconds",
           {{"preconditioner", record.preconditioner_seconds},
            {"krylov", record.krylov_seconds},
            {"elapsed", record.seconds}}}};
}

/// An infinite setting stays the text ".inf", so that the object is a valid configuration.
Json to_json(const Config::Entry& entry) {
  if (entry.type == Config::Type::flag) return entry.value == "true";
  const auto number = entry.type == Config::Type::number ? parse_number(entry.value) : std::nullopt;
  if (!number) return to_utf8(entry.value);
  const bool whole = *number == std::floor(*number) && std::abs(*number) < 1e15;
  return whole ? Json(static_cast<long long>(*number)) : Json(*number);
}

Json to_json(const Config& config) {
  Json root = Json::object();
  for (const auto& library : config.plugins()) root["plugins"].push_back(to_utf8(library.string()));
  for (const Config::Entry& entry : config.entries()) {
    Json* node = &root;
    for (std::size_t start = 0, dot = 0; dot != std::string::npos; start = dot + 1) {
      dot = entry.key.find('.', start);
      if (!node->is_object()) *node = Json::object();
      node = &(*node)[to_utf8(entry.key.substr(start, dot - start))];
    }
    *node = to_json(entry);
  }
  return root;
}

Json names_or_numbers(const std::vector<std::string>& names, std::size_t count, char prefix) {
  Json list = Json::array();
  for (std::size_t k = 0; k < (names.empty() ? count : names.size()); ++k) {
    list.push_back(names.empty() ? fmt::format("{}{}", prefix, k + 1) : to_utf8(names[k]));
  }
  return list;
}

}  // namespace

std::string to_json(const Result& result, const Problem& problem, double read_seconds) {
  Json file{{"format", result_format},
            {"status", to_string(result.status)},
            {"objective", result.objective},
            {"residuals", to_json(result.residuals)},
            {"polished", result.polished},
            {"rung", to_string(result.rung)},
            {"newton_steps", result.newton_steps},
            {"totals",
             {{"ip_iterations", result.totals.ip_iterations},
              {"krylov_iterations", result.totals.krylov_iterations},
              {"factorizations", result.totals.factorizations},
              {"updates", result.totals.updates}}},
            {"seconds", {{"read", read_seconds}, {"total", result.seconds}}},
            {"notes", Json::array()},
            {"config", to_json(result.config)},
            {"iterations", Json::array()}};
  for (const Note& note : result.notes) {
    file["notes"].push_back({{"iteration", note.iteration}, {"text", to_utf8(note.text)}});
  }
  for (const IterationRecord& record : result.iterations)
    file["iterations"].push_back(to_json(record));
  file["x"] = result.x;
  file["y"] = result.y;
  file["z"] = result.z;
  file["column_names"] = names_or_numbers(problem.column_names, result.x.size(), 'x');
  file["row_names"] = names_or_numbers(problem.row_names, result.y.size(), 'r');

  std::string text;
  for (const auto& item : file.items()) {
    text +=
        fmt::format("{}\"{}\": {}", text.empty() ? "{" : ",\n ", item.key(), item.value().dump());
  }
  return text + "}\n";
}

}  // namespace reschur
