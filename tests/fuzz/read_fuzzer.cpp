// A libFuzzer target for one reader, chosen by the variable RESCHUR_FUZZ: mps, lp, nl or yaml. Any
// input must be refused with an Error, or give a valid model that both writers reproduce.

#include <cstdint>
#include <cstdlib>

#include "reschur/core/config.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/io/ampl.hpp"
#include "reschur/io/formats.hpp"
#include "support/problem_data.hpp"

namespace reschur {
namespace {

using test::data_of;

template <class Work>
bool is_accepted(Work work) {
  try {
    work();
  } catch (const Error&) {
    return false;
  }
  return true;
}

void fuzz_model(const std::string& bytes, bool is_lp) {
  Problem problem;
  if (!is_accepted([&] {
        LineReader lines("input", bytes);
        problem = (is_lp ? read_lp : read_mps)(lines, {.relax_integrality = bytes.size() % 2 == 0});
      })) {
    return;
  }
  validate_values(distribute(problem, {}));
  for (const bool as_lp : {true, false}) {
    std::string text;
    if (!is_accepted([&] { text = (as_lp ? to_lp : to_mps)(problem, {}); })) continue;
    LineReader lines("output", text);
    if (data_of((as_lp ? read_lp : read_mps)(lines, {})) != data_of(problem)) std::abort();
  }
}

}  // namespace
}  // namespace reschur

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const char* const chosen = std::getenv("RESCHUR_FUZZ");
  const std::string_view reader = chosen == nullptr ? "mps" : chosen;
  const std::string bytes(data, data + size);
  if (reader == "yaml") {
    reschur::is_accepted([&] { reschur::Config::from_yaml(bytes).to_yaml(); });
  } else if (reader == "nl") {
    reschur::is_accepted([&] {
      reschur::LineReader lines("input", bytes);
      reschur::read_nl_text(lines, {});
    });
  } else {
    reschur::fuzz_model(bytes, reader == "lp");
  }
  return 0;
}
