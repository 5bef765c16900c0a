#include "arrays.hpp"

#define NPY_NO_DEPRECATED_API NPY_1_23_API_VERSION
#define NPY_TARGET_VERSION NPY_1_23_API_VERSION
#include <numpy/arrayobject.h>

namespace reschur::numpy {
namespace {

int number_of(Type type) {
  return type == Type::float64 ? NPY_FLOAT64 : type == Type::int32 ? NPY_INT32 : NPY_UINT8;
}

PyArrayObject* array_at(nb::handle array) { return reinterpret_cast<PyArrayObject*>(array.ptr()); }

nb::object own(PyObject* made) {
  if (made == nullptr) throw nb::python_error();
  return nb::steal(made);
}

}  // namespace

void load() {
  if (PyArray_ImportNumPyAPI() != 0) throw nb::python_error();
}

bool is_array(nb::handle object, Type type) {
  return PyArray_Check(object.ptr()) && PyArray_TYPE(array_at(object)) == number_of(type) &&
         PyArray_ISCARRAY_RO(array_at(object));
}

bool is_base_array(nb::handle object) { return PyArray_CheckExact(object.ptr()); }

nb::object as_array(nb::handle object, Type type) {
  if (is_array(object, type)) return nb::borrow(object);
  return own(PyArray_FromAny(object.ptr(), PyArray_DescrFromType(number_of(type)), 0, 0,
                             NPY_ARRAY_CARRAY_RO | NPY_ARRAY_FORCECAST | NPY_ARRAY_ENSUREARRAY,
                             nullptr));
}

nb::object make_array(std::span<const std::ptrdiff_t> shape, Type type, void* values) {
  return own(PyArray_New(&PyArray_Type, static_cast<int>(shape.size()), shape.data(),
                         number_of(type), nullptr, values, 0,
                         values != nullptr ? NPY_ARRAY_CARRAY : 0, nullptr));
}

void* data_of(nb::handle array) { return PyArray_DATA(array_at(array)); }

std::span<const std::ptrdiff_t> shape_of(nb::handle array) {
  return {PyArray_DIMS(array_at(array)), static_cast<std::size_t>(PyArray_NDIM(array_at(array)))};
}

}  // namespace reschur::numpy
