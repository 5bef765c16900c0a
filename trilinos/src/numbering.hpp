#pragma once

#include <string>

#include "reschur/core/trilinos.hpp"

namespace reschur::trilinos {

/// A caller's map, and the contiguous numbering of its entries in place. All functions but the
/// accessors are collective.
class Numbering {
 public:
  /// `what` names the map in messages.
  Numbering(Teuchos::RCP<const Map> map, std::string what);

  const Layout& layout() const { return layout_; }
  const Map& map() const { return *map_; }
  /// False if it is null. Refuses one that is null on some ranks only.
  template <class T>
  bool is_given(const Teuchos::RCP<T>& object, const std::string& name) const {
    return is_given_on_all(!object.is_null(), name);
  }
  bool has_map(const Map& other) const;
  void require_same(const Map& other, const std::string& name) const;

  reschur::Vector copy_in(const Vector& from, const std::string& name) const;
  reschur::Vector copy_in(const Teuchos::RCP<const Vector>& from, const std::string& name,
                          double absent) const;
  void copy_out(std::span<const double> from, Vector& to, const std::string& name) const;
  /// A new vector on the map. Entries that are not given are zero.
  Teuchos::RCP<Vector> to_vector(std::span<const double> from) const;

  /// The numbers of the entries of a row or column map, whoever owns them. −1 for one that is not
  /// in this map.
  std::vector<Index> numbers_in(const Map& other) const;

  /// By the caller's global index, where this rank knows it.
  std::function<std::string(Index)> namer(const std::string& noun) const;

 private:
  bool is_given_on_all(bool is_given, const std::string& name) const;

  Teuchos::RCP<const Map> map_;
  std::string what_;
  Layout layout_;
};

}  // namespace reschur::trilinos
