// A sample plugin: corrects the columns whose weights have changed the most in absolute terms.

#include <algorithm>
#include <cmath>

#include "reschur/preconditioners/update_rule.hpp"

namespace {

class LargestChange : public reschur::UpdateRule {
 public:
  explicit LargestChange(const reschur::Options& options) : rank_(options.integer("rank")) {}

  std::vector<reschur::ColumnUpdate> select(const reschur::UpdateRequest& request) override {
    std::vector<reschur::ColumnUpdate> columns;
    columns.reserve(request.weights.size());
    for (int j = 0; j < std::ssize(request.weights); ++j)
      columns.push_back({j, request.weights[j]});
    const int rank = std::min(rank_, request.max_rank);
    std::ranges::nth_element(columns, columns.begin() + rank, {}, [&](const auto& update) {
      return -std::abs(update.weight - request.seed_weights[update.column]);
    });
    columns.resize(rank);
    return columns;
  }

 private:
  int rank_;
};

}  // namespace

RESCHUR_PLUGIN(registry) {
  registry.add<LargestChange>("largest_change", "The columns whose weights changed by the most",
                              {reschur::Option::integer("rank", 50, {0}, "How many columns")});
}
