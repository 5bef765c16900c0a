#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "models/model_builder.hpp"
#include "reschur/core/text.hpp"
#include "reschur/io/result_file.hpp"

namespace reschur {
namespace {

using Json = nlohmann::ordered_json;

Json parse(const std::filesystem::path& path) {
  // Each array is one line.
  LineReader lines(path, {.line = std::size_t{4} << 30});
  std::string text;
  while (const auto line = lines.next()) text.append(*line).append("\n");
  try {
    return Json::parse(text, [&](int depth, Json::parse_event_t, const Json&) {
      if (depth > 64)
        throw Error(lines.name() + ": this is not a result file: it is nested too deeply");
      return true;
    });
  } catch (const Json::exception& error) {
    throw Error(lines.name() + ": this is not a result file: " + printable(error.what()));
  }
}

/// For each name, its place in the file's list, or −1.
std::vector<Index> match(const Json& file, const char* key, const std::vector<std::string>& names) {
  NameTable known;
  for (const Json& name : file.at(key)) {
    const auto& text = name.get_ref<const std::string&>();
    if (known.find(text) >= 0) throw Error(fmt::format("{} has {} twice", key, quote(text)));
    known.add(text);
  }
  std::vector<Index> places;
  places.reserve(names.size());
  for (const std::string& name : names) places.push_back(known.find(to_utf8(name)));
  return places;
}

std::vector<double> pick(const Json& file, const char* key, const char* names,
                         const std::vector<Index>& places) {
  std::vector<double> values(places.size());
  if (!file.contains(key)) return values;
  const Json& list = file[key];
  if (!list.is_array() || list.size() != file[names].size()) {
    throw Error(fmt::format("{} and {} differ in length", key, names));
  }
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (places[k] >= 0 && !list[places[k]].is_null()) values[k] = list[places[k]].get<double>();
  }
  return values;
}

}  // namespace

Start read_start(const std::filesystem::path& path, const Problem& problem,
                 const WarningHandler& warn) {
  const Json file = parse(path);
  const std::string place = printable(path.string()) + ": ";
  try {
    if (file.at("format") != result_format) {
      throw Error(fmt::format("its format is {}, and this version reads {}",
                              printable(file["format"].dump()), result_format));
    }
    if (const std::string status = file.value("status", ""); status.ends_with("_infeasible")) {
      throw Error("it holds a certificate, not a point, as its status is " + printable(status));
    }
    const auto columns = match(file, "column_names", problem.column_names);
    const auto rows = match(file, "row_names", problem.row_names);
    const auto new_columns = std::ranges::count(columns, -1);
    const auto new_rows = std::ranges::count(rows, -1);
    if (new_columns == std::ssize(columns) && problem.columns() > 0) {
      throw Error("none of the model's variables is named in it");
    }
    if (new_columns + new_rows > 0 && warn) {
      warn(fmt::format("{}{} variables and {} rows are not named in it, and start from zero", place,
                       new_columns, new_rows));
    }
    return {pick(file, "x", "column_names", columns), pick(file, "y", "row_names", rows),
            pick(file, "z", "column_names", columns)};
  } catch (const Json::exception& error) {
    throw Error(place + "this is not a result file: " + printable(error.what()));
  } catch (const Error& error) {
    throw Error(place + error.what());
  }
}

}  // namespace reschur
