#pragma once

// AMPL's protocol, which Pyomo and JuMP use too: a model in STUB.nl, and the answer in STUB.sol.

#include <optional>

#include "reschur/core/line_reader.hpp"
#include "reschur/io/model_file.hpp"
#include "reschur/ipm/conflict.hpp"

namespace reschur {

/// What an answer must repeat of its .nl file.
struct NlIdentity {
  std::vector<long long> options;
  /// It is there if the second option is 3.
  std::optional<double> tolerance;
  Index variables = 0;
  Index rows = 0;
  /// The objective's, for messages.
  std::string objective;
};

/// As text or binary. Names come from the .col and .row files beside it. `identity` is set as soon
/// as the header has been read, and so also if the model is then refused.
Problem read_nl(const std::filesystem::path& path, const ReadOptions& options,
                std::optional<NlIdentity>& identity);
/// As text, and without those files.
Problem read_nl_text(LineReader& lines, const ReadOptions& options);

struct NlAnswer {
  Result result;
  /// The sign of a bound's dual tells its side, by this.
  Sense sense = Sense::minimize;
  /// Its rows get AMPL's suffix `iis`.
  Conflict conflict;
  /// If its variables get that too. Pyomo then needs a point, so the certificate is
  /// given.
  bool marks_variables = false;
};

/// The text of a .sol file. Without an answer, it says that the model was refused. The message must
/// be printable, and have no empty line.
std::string to_sol(const NlIdentity& identity, const std::string& message, const NlAnswer* answer);

}  // namespace reschur
