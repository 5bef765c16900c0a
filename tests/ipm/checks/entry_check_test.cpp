#include "checks/entry_check.hpp"

#include "ipm/dense_model.hpp"

namespace reschur::test {
namespace {

/// Two parts, of size 1e9 and of size `unit`:
///     minimise 1e9 x0 + unit · x1   subject to   x0 ≥ 1e9,   x1 ≥ unit   as rows, and x ≥ 0.
/// The optimum has x = y = (1e9, unit) and z = 0.
class TwoScales {
 public:
  explicit TwoScales(double unit)
      : unit_(unit),
        model_(model_of({.c = {1e9, unit},
                         .a = {{0, 1, 2}, {0, 1}, {1, 1}},
                         .row_lower = {1e9, unit},
                         .row_upper = {infinity, infinity},
                         .lower = {0, 0},
                         .upper = {infinity, infinity}})),
        check_(model_) {}

  /// With the large part at its optimum, and the small one at these multiples of its unit.
  Point point(double x, double y, double z = 0) const {
    Point result;
    result.x = spread(Column{{1e9, x * unit_}}, model_.variables());
    result.y = spread(Column{{1e9, y * unit_}}, model_.rows());
    result.z = spread(Column{{0.0, z * unit_}}, model_.variables());
    return result;
  }
  EntryErrors errors(double x, double y, double z = 0) {
    const Point at = point(x, y, z);
    Products products(model_);
    products.compute(model_, at);
    return check_.measure(at, products);
  }
  const Model& model() const { return model_; }
  const EntryCheck& check() const { return check_; }

 private:
  double unit_;
  Model model_;
  EntryCheck check_;
};

TEST(RanksEntryCheck, FindsNoErrorAtAnOptimum) {
  const EntryErrors errors = TwoScales(1e-3).errors(1, 1);
  EXPECT_EQ(errors.worst(), 0);
  EXPECT_FALSE(errors.constant_is_lost);
}

TEST(RanksEntryCheck, SeesInAnySmallUnitsWhatTheNormsHide) {
  for (const double unit : {1.0, 1e-4, 1e-12}) {
    TwoScales parts(unit);
    EXPECT_LT(measure(parts.model(), parts.point(0.5, 0.25)).worst_residual(), 1e-8);

    // Each residual is divided by its terms plus its constant.
    const EntryErrors violated = parts.errors(0.5, 1);
    EXPECT_DOUBLE_EQ(violated.row, 0.5 / 1.5);
    EXPECT_EQ(violated.column, 0);
    EXPECT_THAT(parts.check().worst().describe({}), HasSubstr("the violation of row 1 is 3.3e-01"));

    const EntryErrors unbalanced = parts.errors(1, 0.25);
    EXPECT_DOUBLE_EQ(unbalanced.column, 0.75 / 1.25);
    EXPECT_EQ(unbalanced.row, 0);
    EXPECT_THAT(parts.check().worst().describe({}), HasSubstr("dual residual of variable 1"));

    // The row has the slack 2 among terms of 4, and the multiplier 1 among terms of 2.
    const EntryErrors slack = parts.errors(3, 1);
    EXPECT_DOUBLE_EQ(slack.pair, (2.0 / 4) * (1.0 / 2));
    EXPECT_EQ(std::max(slack.row, slack.column), 0);
    EXPECT_THAT(parts.check().worst().describe({}), HasSubstr("complementarity of row 1"));
  }
}

TEST(RanksEntryCheck, DoesNotLetTermsThatCancelHideAConstant) {
  TwoScales parts(1);
  // y + z = 0 leaves the whole cost as the residual. Terms of 2e6 count as 1000 times that cost.
  const EntryErrors errors = parts.errors(1, 1e6, -1e6);
  EXPECT_DOUBLE_EQ(errors.column, 1.0 / 1001);
  EXPECT_FALSE(errors.constant_is_lost);
  EXPECT_TRUE(parts.errors(1, 1e12, -1e12).constant_is_lost);
}

TEST(RanksEntryCheck, CountsNanAsInfinite) {
  EXPECT_EQ(TwoScales(1).errors(1, NAN).worst(), infinity);
}

TEST(RanksEntryCheck, MeasuresARowWithoutAConstantByItsVariablesBounds) {
  // x0 − x1 = 0, with both in [0, 1e-6].
  const Model model = model_of({.c = {1, 1},
                                .a = {{0, 1, 2}, {0, 0}, {1, -1}},
                                .row_lower = {0},
                                .row_upper = {0},
                                .lower = {0, 0},
                                .upper = {1e-6, 1e-6}});
  const EntryCheck check(model);
  EXPECT_DOUBLE_EQ(check.row_violation(Vector(model.rows(), 1e-9)), 1e-9 / 2e-6);
  EXPECT_EQ(check.row_violation(Vector(model.rows(), 0)), 0);
}

}  // namespace
}  // namespace reschur::test
