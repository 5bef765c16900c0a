// A strategy that `auto` can choose: for models without rows, it divides by the diagonal of K.

#include <reschur/preconditioners/strategy.hpp>

class BoxStrategy : public reschur::Strategy {
 public:
  void attach(const reschur::KktSystem& system, reschur::Change /*change*/) override {
    system_ = &system;
  }
  reschur::Estimate estimate() override {
    // An iteration is a product with Q and a dozen passes over vectors, at 1.3 ns an entry.
    const double entries = system_->q.global_entries() + 12.0 * system_->q.rows().global_size();
    return {.applies = system_->a.rows().global_size() == 0,
            .iteration_work = 1.3e-9 * entries,
            .iterations = 15};
  }
  reschur::Preparation prepare() override { return {.action = reschur::Action::incomplete}; }
  void apply(const reschur::KktVector& residual, reschur::KktVector& result) override {
    for (reschur::Index j = 0; j < residual.x.size(); ++j) {
      result.x[j] = residual.x[j] / (system_->q_diagonal[j] + system_->theta1[j]);
    }
    result.y = residual.y;
  }

 private:
  const reschur::KktSystem* system_ = nullptr;
};

RESCHUR_PLUGIN(registry) {
  reschur::add_strategy<BoxStrategy>(registry, "box", "The diagonal, for models without rows");
}
