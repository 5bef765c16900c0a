#include "reschur/core/vector.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "algebra/tpetra.hpp"
#include "reschur/core/check.hpp"

namespace reschur {

struct Vector::Storage {
  explicit Storage(const Layout& shape) : layout(shape) {}
  Layout layout;
  std::vector<double> array;
  std::shared_ptr<detail::TpetraVector> tpetra;
};

Vector::Vector(const Layout& layout, double value) : storage_(std::make_shared<Storage>(layout)) {
  if (layout.communicator().is_distributed()) {
    storage_->tpetra = detail::make_vector(layout);
    local_ = detail::local_entries(*storage_->tpetra);
    fill(value);
  } else {
    storage_->array.assign(layout.size(), value);
    local_ = storage_->array;
  }
}

Vector::Vector(const Layout& layout, std::span<const double> local_values) : Vector(layout) {
  RESCHUR_CHECK(std::ssize(local_values) >= size());
  std::ranges::copy(local_values.first(size()), local_.begin());
}

Vector::Vector(const Vector& other) {
  if (other.storage_) *this = Vector(other.layout(), other.local());
}

Vector& Vector::operator=(const Vector& other) {
  if (this == &other) return *this;
  if (storage_ && other.storage_ && size() == other.size() &&
      layout().global_size() == other.layout().global_size()) {
    storage_->layout = other.layout();
    std::ranges::copy(other.local_, local_.begin());
    return *this;
  }
  return *this = Vector(other);
}

Vector& Vector::operator=(Vector&& other) noexcept {
  swap(other);
  return *this;
}

void Vector::swap(Vector& other) noexcept {
  std::swap(storage_, other.storage_);
  std::swap(local_, other.local_);
}

const Layout& Vector::layout() const {
  static const Layout empty;
  return storage_ ? storage_->layout : empty;
}

detail::TpetraVector* Vector::tpetra() const { return storage_->tpetra.get(); }

void Vector::fill(double value) { std::ranges::fill(local_, value); }

void Vector::scale(double factor) {
  for (double& value : local_) value *= factor;
}

void Vector::add(double factor, const Vector& other) {
  RESCHUR_CHECK(other.size() == size());
  for (Index i = 0; i < size(); ++i) local_[i] += factor * other[i];
}

void Vector::multiply(const Vector& other) {
  RESCHUR_CHECK(other.size() == size());
  for (Index i = 0; i < size(); ++i) local_[i] *= other[i];
}

double Vector::dot(const Vector& other) const {
  RESCHUR_CHECK(other.size() == size());
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < size(); ++i) sum += local_[i] * other[i];
  return communicator().sum(sum);
}

double Vector::norm() const { return std::sqrt(dot(*this)); }

double Vector::max_norm() const {
  double largest = 0;
  double total = 0;  // A maximum forgets a NaN; a sum does not.
#pragma omp simd reduction(max : largest) reduction(+ : total)
  for (Index i = 0; i < size(); ++i) {
    const double magnitude = std::abs(local_[i]);
    largest = magnitude > largest ? magnitude : largest;
    total += magnitude;
  }
  return communicator().max(std::isnan(total) ? std::numeric_limits<double>::infinity() : largest);
}

std::vector<double> Vector::gather() const {
  std::vector<double> whole(communicator().is_root() ? layout().global_size() : 0);
  layout().gather(local_, whole);
  return whole;
}

}  // namespace reschur
