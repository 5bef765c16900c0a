// Each of Tpetra's collective calls follows a roll call, so that it is reached by all ranks or
// none.

#include "numbering.hpp"

#include <fmt/core.h>

#include <array>

#include "reschur/core/error.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur::trilinos {
namespace {

using Teuchos::RCP;

/// Tpetra 13 and 14 have no name in common for this, and getMyGlobalIndices() would store the
/// indices of a contiguous map.
Index own_entries(const Map& map) {
  const auto last = map.getMaxLocalIndex();
  return last == Teuchos::OrdinalTraits<Map::local_ordinal_type>::invalid() ? 0 : last + 1;
}

}  // namespace

Numbering::Numbering(RCP<const Map> map, std::string what)
    : map_(std::move(map)),
      what_(std::move(what)),
      layout_(own_entries(*map_), to_communicator(*map_->getComm())) {
  check_in(layout_.communicator());
  if ((layout_.global_size() > 0 && !map_->isOneToOne()) ||
      map_->getGlobalNumElements() != static_cast<std::size_t>(layout_.global_size())) {
    throw Error(what_ + " must give each entry to exactly one rank");
  }
}

bool Numbering::is_given_on_all(bool is_given, const std::string& name) const {
  std::array kinds{is_given ? 1.0 : 0.0, is_given ? 0.0 : 1.0};
  layout_.communicator().max(kinds);
  if (kinds[0] == kinds[1]) throw Error(name + " is null on some ranks only");
  return is_given;
}

bool Numbering::has_map(const Map& other) const {
  check_in(layout_.communicator());
  return map_->isSameAs(other);
}

void Numbering::require_same(const Map& other, const std::string& name) const {
  if (!has_map(other)) throw Error(name + " differs from " + what_);
}

reschur::Vector Numbering::copy_in(const Vector& from, const std::string& name) const {
  require_same(*from.getMap(), "the map of " + name);
  const auto entries = from.getData(0);
  return {layout_, {entries.getRawPtr(), static_cast<std::size_t>(entries.size())}};
}

reschur::Vector Numbering::copy_in(const RCP<const Vector>& from, const std::string& name,
                                   double absent) const {
  return is_given(from, name) ? copy_in(*from, name) : reschur::Vector(layout_, absent);
}

void Numbering::copy_out(std::span<const double> from, Vector& to, const std::string& name) const {
  require_same(*to.getMap(), "the map of " + name);
  std::ranges::copy(from, to.getDataNonConst(0).getRawPtr());
}

RCP<Vector> Numbering::to_vector(std::span<const double> from) const {
  auto vector = Teuchos::rcp(new Vector(map_));
  std::ranges::copy(from, vector->getDataNonConst(0).getRawPtr());
  return vector;
}

std::vector<Index> Numbering::numbers_in(const Map& other) const {
  const Index count = own_entries(other);
  Teuchos::Array<GlobalIndex> wanted(count);
  for (Index k = 0; k < count; ++k) wanted[k] = other.getGlobalElement(k);
  Teuchos::Array<int> ranks(count);
  Teuchos::Array<Map::local_ordinal_type> places(count);
  check_in(layout_.communicator());
  map_->getRemoteIndexList(wanted(), ranks(), places());
  std::vector<Index> numbers(count);
  for (Index k = 0; k < count; ++k)
    numbers[k] = ranks[k] < 0 ? -1 : layout_.first(ranks[k]) + places[k];
  return numbers;
}

std::function<std::string(Index)> Numbering::namer(const std::string& noun) const {
  return [map = map_, layout = layout_, noun](Index k) {
    const int owner = layout.owner(k);
    return layout.owns(k)
               ? fmt::format("{} {}", noun, map->getGlobalElement(k - layout.first()))
               : fmt::format("local {} {} of rank {}", noun, k - layout.first(owner), owner);
  };
}

}  // namespace reschur::trilinos
