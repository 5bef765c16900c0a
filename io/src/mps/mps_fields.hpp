#pragma once

#include <string_view>
#include <vector>

namespace reschur {

using Fields = std::vector<std::string_view>;

/// The words of a line, as in free MPS. Only the first few are kept: no record has more.
void split_free(std::string_view line, Fields& fields);

/// The fields of fixed MPS, at columns 2, 5, 15, 25, 40 and 50. A blank name in the second is kept;
/// other blank fields are not. False if the line does not keep to those columns.
bool split_fixed(std::string_view line, Fields& fields);

}  // namespace reschur
