#pragma once

#include <cstddef>
#include <functional>
#include <string_view>

namespace reschur {

/// Puts up to `count` bytes in `out`, and returns their number, which is less only at the end.
using ByteSource = std::function<std::size_t(char* out, std::size_t count)>;

/// What a file holds: its own bytes, or their expansion if `head`, its first few, shows gzip or
/// bzip2. Compressed streams may follow one another, and may be padded with zeros, as tapes and
/// block devices pad them. Damage, and other kinds of compression, throw Error.
ByteSource unpacked(std::string_view head, ByteSource file);

}  // namespace reschur
