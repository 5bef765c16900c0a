#include "models/model_builder.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "models/stand_ins.hpp"
#include "reschur/core/text.hpp"

namespace reschur {

std::size_t NameTable::slot_of(std::string_view name, unsigned code) const {
  const std::size_t mask = slots_.size() - 1;
  std::size_t place = code & mask;
  while (slots_[place].index >= 0 &&
         (slots_[place].hash != code || names_[slots_[place].index] != name)) {
    place = (place + 1) & mask;
  }
  return place;
}

Index NameTable::add(std::string_view name) {
  if (2 * names_.size() >= slots_.size()) {
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
      if (slot.index >= 0) slots_[slot_of(names_[slot.index], slot.hash)] = slot;
    }
  }
  const unsigned code = hash(name);
  slots_[slot_of(name, code)] = {size(), code};
  names_.emplace_back(name);
  return size() - 1;
}

Index ModelBuilder::column(std::string_view name) {
  if (const Index known = columns_.find(name); known >= 0) return known;
  problem.c.push_back(0);
  problem.lower.push_back(0);
  problem.upper.push_back(infinity);
  return columns_.add(name);
}

double ModelBuilder::coefficient(double value) const {
  if (std::isinf(bound(value))) {
    lines_.fail(
        fmt::format("the coefficient {} is infinite, as is any magnitude from 1e20", value));
  }
  return value;
}

double ModelBuilder::bound(double value) const {
  if (std::isnan(value)) lines_.fail("a value is NaN");
  return std::abs(value) >= infinite_bound ? std::copysign(infinity, value) : value;
}

void ModelBuilder::require_reachable(double lower, double upper, std::string_view noun,
                                     std::string_view name, long long line) const {
  if (lower < infinite_bound && upper > -infinite_bound) return;
  lines_.fail(fmt::format("{} {} would have to be infinite", noun, quote(name)), line);
}

void ModelBuilder::relax(Index column, std::string_view kind) {
  if (!options_.relax_integrality) {
    lines_.fail(fmt::format(
        "variable {} is {}, and only continuous models are solved; --relax-integrality takes it as "
        "continuous",
        quote(columns_[column]), kind));
  }
  if (!warnings_.contains("relaxed")) {
    warn("relaxed", "integer and semi-continuous variables are taken as continuous");
  }
}

void ModelBuilder::warn(const std::string& topic, const std::string& text, long long line) {
  constexpr int most = 3;
  int& count = warnings_[topic];
  if (count >= most || !options_.warn) return;
  ++count;
  options_.warn(
      lines_.locate(count < most ? text : text + " (further cases are not listed)", line));
}

Problem ModelBuilder::finish() {
  if (constraints.size() + hessian.size() > std::numeric_limits<Index>::max()) {
    lines_.fail("the model has more than 2147483647 entries");
  }
  problem.a = compress(constraints, columns_.size());
  problem.q = compress(hessian, columns_.size());
  for (CompressedMatrix* matrix : {&problem.a, &problem.q}) {
    drop_zeros(*matrix);
    for (const double sum : matrix->values) coefficient(sum);
  }
  for (const double sum : problem.c) coefficient(sum);
  problem.name = to_utf8(problem.name);
  for (Index j = 0; j < columns_.size(); ++j) problem.column_names.push_back(to_utf8(columns_[j]));
  for (std::string& name : problem.row_names) name = to_utf8(name);
  remove_stand_ins(problem);
  coefficient(problem.constant);
  return std::move(problem);
}

}  // namespace reschur
