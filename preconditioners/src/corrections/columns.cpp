// The paper's Algorithm 1: an earlier reduced matrix, whose weights are corrected in a few terms.

#include "corrections/rescaling.hpp"
#include "corrections/selector.hpp"
#include "parts.hpp"

namespace reschur {
namespace {

class ColumnCorrection : public Correction {
 public:
  explicit ColumnCorrection(const Options& options, const std::string& method_key = "method")
      : selector_(options),
        method_(options.text(method_key) == "updown" ? SeedSolver::Method::updown
                                                     : SeedSolver::Method::woodbury),
        rescales_(options.flag("rescale")),
        options_(options),
        method_key_(method_key) {}

  Needs needs() const override { return {.updates = method_ == SeedSolver::Method::updown}; }

  void begin(const WeightedSum& matrix, SeedSolver& seed) override {
    matrix_ = &matrix;
    seed_ = &seed;
    rescaling_.reset();
    selector_.set_seed(matrix, seed);
  }

  std::optional<Index> update(Index max_rank) override {
    has_old_seed_ = true;
    has_run_ = has_run_ || max_rank > 0;
    const std::vector<WeightChange> changes = selector_.select(max_rank);
    if (!seed_->reweigh(changes, method_)) return std::nullopt;
    if (rescales_) rescale(changes);
    return static_cast<Index>(changes.size());
  }

  void solve(Vector& v) override { rescaling_.solve(*seed_, v); }

  std::vector<std::string> idle_keys() const override {
    if (has_run_) return {};
    std::vector keys{options_.path(method_key_), options_.path("update_rule")};
    if (!has_old_seed_) keys.push_back(options_.path("rescale"));
    return keys;
  }

 private:
  void rescale(const std::vector<WeightChange>& changes) {
    const Layout& terms = matrix_->terms.rows();
    const Layout& rows = matrix_->layout();
    auto [weights, diagonal] = selector_.seed_weights();
    for (const auto [term, change] : changes) {
      if (terms.owns(term)) weights[term - terms.first()] += change;
      const Index row = term - terms.global_size();
      if (rows.owns(row)) diagonal[row - rows.first()] += change;
    }
    rescaling_.follow(*matrix_, weights, diagonal);
  }

  Selector selector_;
  SeedSolver::Method method_;
  bool rescales_;
  Options options_;
  std::string method_key_;
  /// If it has ever been given an old seed, and if the rule has ever been asked.
  bool has_old_seed_ = false;
  bool has_run_ = false;
  const WeightedSum* matrix_ = nullptr;
  SeedSolver* seed_ = nullptr;
  Rescaling rescaling_;
};

}  // namespace

std::unique_ptr<Correction> make_column_correction(const Options& options,
                                                   const std::string& method_key) {
  return std::make_unique<ColumnCorrection>(options, method_key);
}

std::vector<Option> column_correction_options(const std::string& method_key,
                                              const std::string& update_rule, bool rescale) {
  return {Option::choice(method_key, {"woodbury", "updown"},
                         "Solve around the seed's factor, or update and downdate a copy of it"),
          Option::flag("rescale", rescale, "Follow the inequalities' diagonal by scaling the seed"),
          Option::component("update_rule", update_rule, "Chooses the columns to correct")};
}

void register_column_correction(Registry& registry) {
  registry.add<ColumnCorrection>("columns", "Gives a few terms their current weights",
                                 column_correction_options("method", "ratio", false));
}

}  // namespace reschur
