// An update rule that corrects only the columns whose weights have grown, most first.

#include <algorithm>
#include <reschur/preconditioners/update_rule.hpp>

class GrowthRule : public reschur::UpdateRule {
 public:
  explicit GrowthRule(const reschur::Options& options)
      : rank_(options.integer("rank")), factor_(options.real("factor")) {}

  std::vector<reschur::ColumnUpdate> select(const reschur::UpdateRequest& request) override {
    const auto growth = [&](int j) { return request.weights[j] / request.seed_weights[j]; };
    std::vector<reschur::ColumnUpdate> chosen;
    for (int j = 0; j < std::ssize(request.weights); ++j) {
      if (growth(j) > factor_) chosen.push_back({j, request.weights[j]});
    }
    std::ranges::stable_sort(chosen, {},
                             [&](const auto& update) { return -growth(update.column); });
    chosen.resize(std::min<std::size_t>(chosen.size(), std::min(rank_, request.max_rank)));
    return chosen;
  }

 private:
  int rank_;
  double factor_;
};

RESCHUR_PLUGIN(registry) {
  registry.add<GrowthRule>(
      "growth", "The columns whose weights have grown the most",
      {reschur::Option::integer("rank", 20, {0}, "The most columns to correct"),
       reschur::Option::real("factor", 2, {1}, "The least growth that counts")});
}
