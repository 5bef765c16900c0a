#include "corrections/rule_runner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

void check(std::vector<ColumnUpdate>& updates, Index count) {
  std::ranges::sort(updates, {}, &ColumnUpdate::column);
  Index previous = -1;
  for (const auto [column, weight] : updates) {
    if (column < 0 || column >= count) {
      throw Error(fmt::format("column {} is out of range; there are {}", column, count));
    }
    if (column == previous) throw Error(fmt::format("column {} is chosen twice", column));
    if (!(weight > 0) || std::isinf(weight)) {
      throw Error(
          fmt::format("the weight {} of column {} is not positive and finite", weight, column));
    }
    previous = column;
  }
}

}  // namespace

RuleRunner::RuleRunner(const Options& options)
    : rule_(options.create<UpdateRule>()), name_(options.describe(UpdateRule::kind)) {}

std::vector<ColumnUpdate> RuleRunner::select(const UpdateRequest& request) {
  try {
    std::vector<ColumnUpdate> updates = rule_->select(request);
    check(updates, static_cast<Index>(request.weights.size()));
    return updates;
  } catch (const Stopped&) {
    throw;
  } catch (const std::exception& error) {
    throw Error(name_ + ": " + printable(error.what()));
  } catch (...) {
    throw Error(name_ + ": it threw an exception");
  }
}

}  // namespace reschur
