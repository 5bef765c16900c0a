#pragma once

// Between NumPy's arrays and the solver's.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <span>
#include <string>
#include <vector>

#include "reschur/core/large_array.hpp"

namespace reschur {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// The object itself, if it needs no conversion.
template <class T>
Array<T> as_array(const py::handle& object) {
  return Array<T>::check_(object) ? py::reinterpret_borrow<Array<T>>(object)
                                  : object.cast<Array<T>>();
}

template <class T>
std::span<const T> to_span(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::vector<T> to_vector(const py::handle& object) {
  const Array<T> array = as_array<T>(object);
  std::vector<T> values;
  reserve_large(values, array.size());
  values.assign(array.data(), array.data() + array.size());
  return values;
}

/// A tuple of arrays x, y and z.
template <class Parts>
Parts to_parts(const py::handle& object) {
  const auto parts = object.cast<py::tuple>();
  return {to_vector<double>(parts[0]), to_vector<double>(parts[1]), to_vector<double>(parts[2])};
}

template <class Values>
py::array to_array(const Values& values) {
  py::array_t<typename Values::value_type> array(std::ssize(values));
  std::copy(values.begin(), values.end(), array.mutable_data());
  return array;
}

/// A string that is made once, for a key or an attribute's name.
#define RESCHUR_NAME(text)                                              \
  [] {                                                                  \
    static PyObject* const interned = PyUnicode_InternFromString(text); \
    return py::handle(interned);                                        \
  }()

}  // namespace reschur
