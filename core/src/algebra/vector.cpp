#include "reschur/core/vector.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/tpetra.hpp"
#include "reschur/core/check.hpp"
#include "reschur/core/large_array.hpp"
#include "reschur/core/parallel.hpp"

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
    reserve_large(storage_->array, layout.size());
    storage_->array.assign(layout.size(), value);
    local_ = storage_->array;
  }
}

Vector::Vector(const Layout& layout, std::span<const double> local_values)
    : storage_(std::make_shared<Storage>(layout)) {
  RESCHUR_CHECK(std::ssize(local_values) >= layout.size());
  const auto own = local_values.first(layout.size());
  if (layout.communicator().is_distributed()) {
    *this = Vector(layout);
    std::ranges::copy(own, local_.begin());
  } else {
    reserve_large(storage_->array, own.size());
    storage_->array.assign(own.begin(), own.end());
    local_ = storage_->array;
  }
}

Vector::Vector(const Vector& other) {
  if (other.storage_) *this = Vector(other.layout(), other.local());
}

Vector& Vector::operator=(const Vector& other) {
  if (this == &other) return *this;
  if (storage_ && other.storage_ && size() == other.size() &&
      layout().global_size() == other.layout().global_size()) {
    storage_->layout = other.layout();
    for_ranges(size(), [&](Index begin, Index end) {
      std::copy_n(other.local_.begin() + begin, end - begin, local_.begin() + begin);
    });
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

void Vector::fill(double value) {
  for_indices(size(), [own = local_, value](Index i) { own[i] = value; });
}

void Vector::scale(double factor) {
  for_indices(size(), [own = local_, factor](Index i) { own[i] *= factor; });
}

void Vector::add(double factor, const Vector& other) {
  RESCHUR_CHECK(other.size() == size());
  for_indices(size(), [&, factor](Index i) { local_[i] += factor * other[i]; });
}

void Vector::multiply(const Vector& other) {
  RESCHUR_CHECK(other.size() == size());
  for_indices(size(), [&](Index i) { local_[i] *= other[i]; });
}

double Vector::dot(const Vector& other) const {
  RESCHUR_CHECK(other.size() == size());
  return communicator().sum(sum_over(size(), [&](Index i) { return local_[i] * other[i]; }));
}

double Vector::norm() const { return std::sqrt(dot(*this)); }

double Vector::max_norm() const {
  return communicator().max(largest_over(size(), [&](Index i) { return std::abs(local_[i]); }));
}

std::vector<double> Vector::gather() const {
  std::vector<double> whole(communicator().is_root() ? layout().global_size() : 0);
  layout().gather(local_, whole);
  return whole;
}

}  // namespace reschur
