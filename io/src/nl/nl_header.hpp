#pragma once

#include "reschur/io/ampl.hpp"

namespace reschur {

/// The ten lines of text that begin an .nl file in either form.
struct NlHeader {
  static constexpr int lines = 10;

  explicit NlHeader(LineReader& reader);

  bool is_binary = false;
  NlIdentity identity;
  Index objectives = 0;
  Index jacobian_entries = 0;
  Index gradient_entries = 0;
  /// Some integer variable, or −1.
  Index integer_variable = -1;
};

}  // namespace reschur
