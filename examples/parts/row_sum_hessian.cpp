// A diagonal G that holds the sums of the magnitudes in Q's rows, so that G is at least Q + Θ¹.

#include <cmath>
#include <reschur/preconditioners/hessian.hpp>

using reschur::Index;

class RowSumHessian : public reschur::Hessian {
 public:
  void attach(const reschur::KktSystem& system) override {
    const reschur::CompressedMatrix& q = system.q.local_rows();
    sums_.assign(q.lines(), 0);
    for (Index j = 0; j < q.lines(); ++j) {
      for (Index p = q.starts[j]; p < q.starts[j + 1]; ++p) sums_[j] += std::abs(q.values[p]);
    }
  }
  void update(const reschur::KktSystem& system, reschur::Vector& weights) override {
    for (Index j = 0; j < weights.size(); ++j) weights[j] = 1 / (sums_[j] + system.theta1[j]);
  }

 private:
  std::vector<double> sums_;
};

RESCHUR_PLUGIN(registry) { registry.add<RowSumHessian>("row_sums", "Sums of the rows of Q"); }
