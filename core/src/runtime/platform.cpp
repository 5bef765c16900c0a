#include "reschur/core/host/platform.hpp"

#include <unistd.h>
#ifdef __linux__
#include <sched.h>
#include <sys/mman.h>
#endif
#ifdef __APPLE__
#include <crt_externs.h>
#include <xlocale.h>
#endif

#include <algorithm>
#include <cerrno>
#include <clocale>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <string>
#include <thread>

namespace reschur::platform {
namespace {

/// strtod also takes blanks, a plus sign and hexadecimal digits, which are kept from it.
template <class Real>
std::from_chars_result read_in_c_locale(std::string_view text, Real& value,
                                        Real (*convert)(const char*, char**, locale_t)) {
  static locale_t const c_locale = newlocale(LC_ALL_MASK, "C", nullptr);
  const std::string word(text.substr(0, text.find_first_of(" \t\n\v\f\rxX")));
  char* stop = nullptr;
  errno = 0;
  const Real found = convert(word.c_str(), &stop, c_locale);
  if (stop == word.c_str() || word.starts_with('+'))
    return {text.data(), std::errc::invalid_argument};
  const char* const end = text.data() + (stop - word.c_str());
  if (errno == ERANGE && (found == 0 || std::isinf(found)))
    return {end, std::errc::result_out_of_range};
  value = found;
  return {end, std::errc()};
}

}  // namespace

std::from_chars_result read_real_by_strtod(std::string_view text, double& value) {
  return read_in_c_locale(text, value, strtod_l);
}

#ifdef __cpp_lib_to_chars
std::from_chars_result read_real(std::string_view text, double& value) {
  return std::from_chars(text.data(), text.data() + text.size(), value);
}
std::from_chars_result read_real(std::string_view text, long double& value) {
  return std::from_chars(text.data(), text.data() + text.size(), value);
}
#else
std::from_chars_result read_real(std::string_view text, double& value) {
  return read_real_by_strtod(text, value);
}
std::from_chars_result read_real(std::string_view text, long double& value) {
  return read_in_c_locale(text, value, strtold_l);
}
#endif

#ifdef __linux__
int processors() {
  cpu_set_t set;
  return sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : 1;
}

double mapped_bytes() {
  std::ifstream file("/proc/self/statm");
  long long pages = 0;
  return file >> pages ? static_cast<double>(pages * sysconf(_SC_PAGESIZE)) : 0;
}

void advise_huge_pages(void* memory, std::size_t bytes) {
  // The advice is for whole small pages. It reaches the neighbours' ends, so that it joins theirs.
  const std::size_t before = reinterpret_cast<std::uintptr_t>(memory) % sysconf(_SC_PAGESIZE);
  madvise(static_cast<char*>(memory) - before, before + bytes, MADV_HUGEPAGE);
}
#else
int processors() { return std::max(1, static_cast<int>(std::thread::hardware_concurrency())); }
double mapped_bytes() { return 0; }
void advise_huge_pages(void* /*memory*/, std::size_t /*bytes*/) {}
#endif

#ifdef __APPLE__
char** environment() { return *_NSGetEnviron(); }
#else
char** environment() { return environ; }
#endif

}  // namespace reschur::platform
