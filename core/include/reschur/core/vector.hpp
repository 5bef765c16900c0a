#pragma once

#include <memory>
#include <span>
#include <vector>

#include "reschur/core/layout.hpp"

namespace reschur {

namespace detail {
struct TpetraVector;
}

/// A distributed vector with value semantics, of which each rank holds a plain array.
/// Indexing and size() are local; reductions are collective.
class Vector {
 public:
  Vector() = default;
  explicit Vector(const Layout& layout, double value = 0);
  Vector(const Layout& layout, std::span<const double> local_values);
  Vector(const Vector& other);
  Vector(Vector&& other) noexcept { swap(other); }
  /// Does not allocate if the sizes agree.
  Vector& operator=(const Vector& other);
  Vector& operator=(Vector&& other) noexcept;
  ~Vector() = default;

  const Layout& layout() const;
  const Communicator& communicator() const { return layout().communicator(); }
  Index size() const { return static_cast<Index>(local_.size()); }
  std::span<double> local() { return local_; }
  std::span<const double> local() const { return local_; }
  double& operator[](Index i) { return local_[i]; }
  double operator[](Index i) const { return local_[i]; }

  void fill(double value);
  void scale(double factor);
  /// this += factor · other
  void add(double factor, const Vector& other);
  /// Entry by entry.
  void multiply(const Vector& other);

  double dot(const Vector& other) const;
  double norm() const;
  /// The largest magnitude; infinite if an entry is NaN.
  double max_norm() const;
  /// All entries on the root; none on the other ranks.
  std::vector<double> gather() const;

  /// Always null. It remains for programs that name it.
  detail::TpetraVector* tpetra() const;

 private:
  struct Storage;
  void swap(Vector& other) noexcept;

  std::shared_ptr<Storage> storage_;
  std::span<double> local_;
};

}  // namespace reschur
