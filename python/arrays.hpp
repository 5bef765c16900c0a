#pragma once

// Between NumPy's arrays and the solver's. They go through NumPy's own interface, which is several
// times quicker for a short array than the buffer protocol of nanobind's.

#include <nanobind/nanobind.h>

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "reschur/core/large_array.hpp"

namespace reschur {

namespace nb = nanobind;

namespace numpy {

enum class Type { float64, int32, uint8 };
template <class T>
extern const Type type_of;
template <>
inline constexpr Type type_of<double> = Type::float64;
template <>
inline constexpr Type type_of<std::int32_t> = Type::int32;
template <>
inline constexpr Type type_of<std::uint8_t> = Type::uint8;

/// Before any other use.
void load();

/// If it is a contiguous array of that type, by rows.
bool is_array(nb::handle object, Type type);
/// If it is of no subclass.
bool is_base_array(nb::handle object);
/// The object itself if it is such an array, and otherwise a converted copy.
nb::object as_array(nb::handle object, Type type);
/// Uninitialised, or else over `values`, which must outlive it.
nb::object make_array(std::span<const std::ptrdiff_t> shape, Type type, void* values = nullptr);

// For arrays only.
void* data_of(nb::handle array);
std::span<const std::ptrdiff_t> shape_of(nb::handle array);

}  // namespace numpy

/// Keeps a contiguous array alive.
template <class T>
class Array {
 public:
  static bool is(nb::handle object) { return numpy::is_array(object, numpy::type_of<T>); }
  static Array make(std::initializer_list<std::ptrdiff_t> shape) {
    return Array(numpy::make_array(shape, numpy::type_of<T>));
  }

  /// It is the object itself, if that needs no conversion.
  explicit Array(nb::handle given) : object_(numpy::as_array(given, numpy::type_of<T>)) {}

  const nb::object& object() const { return object_; }
  std::span<const std::ptrdiff_t> shape() const { return numpy::shape_of(object_); }
  std::span<T> entries() const {
    std::size_t count = 1;
    for (const std::ptrdiff_t length : shape()) count *= length;
    return {static_cast<T*>(numpy::data_of(object_)), count};
  }

 private:
  nb::object object_;
};

template <class T>
std::vector<T> to_vector(nb::handle object) {
  const Array<T> array(object);
  const std::span entries = array.entries();
  std::vector<T> values;
  reserve_large(values, entries.size());
  values.assign(entries.begin(), entries.end());
  return values;
}

/// A tuple of arrays x, y and z.
template <class Parts>
Parts to_parts(nb::handle object) {
  const auto parts = nb::cast<nb::tuple>(object);
  return {to_vector<double>(parts[0]), to_vector<double>(parts[1]), to_vector<double>(parts[2])};
}

template <class Values>
nb::object to_array(const Values& values) {
  const auto array = Array<typename Values::value_type>::make({std::ssize(values)});
  std::ranges::copy(values, array.entries().begin());
  return array.object();
}

/// A string that is made once, for a key or an attribute's name.
#define RESCHUR_NAME(text)                                              \
  [] {                                                                  \
    static PyObject* const interned = PyUnicode_InternFromString(text); \
    return nb::handle(interned);                                        \
  }()

}  // namespace reschur
