#include <stdexcept>

#include "reschur/preconditioners/update_rule.hpp"

namespace {

class FaultyRule : public reschur::UpdateRule {
 public:
  explicit FaultyRule(const reschur::Options& options) : fault_(options.text("fault")) {
    if (fault_ == "constructor") throw std::logic_error("no luck");
  }

  std::vector<reschur::ColumnUpdate> select(const reschur::UpdateRequest& request) override {
    if (fault_ == "index") return {{static_cast<int>(request.weights.size()), 1}};
    if (fault_ == "weight") return {{0, 0}};
    if (fault_ == "twice") return {{1, 1}, {1, 2}};
    if (fault_ == "other") throw 7;
    throw std::runtime_error("no luck");
  }

 private:
  std::string fault_;
};

}  // namespace

RESCHUR_PLUGIN(registry) {
  registry.add<FaultyRule>("faulty", "", {reschur::Option::text("fault", "", "")});
}
