#include "reschur/core/vector.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/recycling.hpp"
#include "reschur/core/check.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {

namespace {

/// For std::allocate_shared. It makes room for `count` entries behind what is asked for, so that a
/// vector takes one allocation.
template <class T>
struct WithEntries {
  using value_type = T;  // NOLINT(readability-identifier-naming)

  WithEntries(std::size_t entry_count, std::span<double>* result)
      : count(entry_count), entries(result) {}
  template <class U>
  WithEntries(const WithEntries<U>& other) : WithEntries(other.count, other.entries) {}

  static std::size_t head(std::size_t objects) {
    constexpr std::size_t alignment = alignof(std::max_align_t);
    return (objects * sizeof(T) + alignment - 1) / alignment * alignment;
  }
  T* allocate(std::size_t objects) {
    char* memory = static_cast<char*>(allocate_recycled(head(objects) + count * sizeof(double)));
    *entries = {reinterpret_cast<double*>(memory + head(objects)), count};
    return reinterpret_cast<T*>(memory);
  }
  void deallocate(T* memory, std::size_t objects) {
    recycle(memory, head(objects) + count * sizeof(double));
  }
  bool operator==(const WithEntries& /*other*/) const { return true; }

  std::size_t count;
  std::span<double>* entries;
};

}  // namespace

struct Vector::Storage {
  explicit Storage(const Layout& shape) : layout(shape) {}

  /// Its entries are not set.
  static std::shared_ptr<Storage> make(const Layout& layout, std::span<double>& entries) {
    return std::allocate_shared<Storage>(WithEntries<Storage>(layout.size(), &entries), layout);
  }

  Layout layout;
};

Vector::Vector(const Layout& layout, double value) {
  storage_ = Storage::make(layout, local_);
  fill(value);
}

Vector::Vector(const Layout& layout, std::span<const double> local_values) {
  RESCHUR_CHECK(std::ssize(local_values) >= layout.size());
  storage_ = Storage::make(layout, local_);
  for_ranges(size(), [&](Index begin, Index end) {
    std::copy_n(local_values.begin() + begin, end - begin, local_.begin() + begin);
  });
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

detail::TpetraVector* Vector::tpetra() const { return nullptr; }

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
