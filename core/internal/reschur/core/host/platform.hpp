#pragma once

// All that differs between Linux and other POSIX systems. The rest of the project keeps to POSIX.

#include <charconv>
#include <cstddef>
#include <string_view>

namespace reschur::platform {

/// Those that this thread may run on.
int processors();

/// The size of this process's address space, or 0 where that is not known.
double mapped_bytes();

/// Asks for huge pages, where the system has them, for memory that has not been touched yet.
void advise_huge_pages(void* memory, std::size_t bytes);

/// The process's variables as NAME=VALUE, up to a null pointer. It may be null itself.
char** environment();

/// As std::from_chars, which Apple's library lacks for these types.
std::from_chars_result read_real(std::string_view text, double& value);
std::from_chars_result read_real(std::string_view text, long double& value);
/// What stands in for it there.
std::from_chars_result read_real_by_strtod(std::string_view text, double& value);

}  // namespace reschur::platform
