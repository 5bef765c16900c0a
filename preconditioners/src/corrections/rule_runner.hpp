#pragma once

#include <memory>
#include <string>

#include "reschur/preconditioners/update_rule.hpp"

namespace reschur {

/// The nested update rule of some options, whose answers are checked. It does not communicate.
class RuleRunner {
 public:
  explicit RuleRunner(const Options& options);

  int leverage_probes() const { return rule_->leverage_probes(); }
  bool is_local() const { return dynamic_cast<const LocalUpdateRule*>(rule_.get()) != nullptr; }
  /// Ascending. Any fault becomes an Error that names the rule.
  std::vector<ColumnUpdate> select(const UpdateRequest& request);

 private:
  std::unique_ptr<UpdateRule> rule_;
  std::string name_;
};

}  // namespace reschur
