// Keeps the terms that a rough seed would get most wrong out of it, and corrects for them exactly.
//
// With d the diagonal of the other terms, let r_i = w v_i² / d_i. A diagonal seed carries the
// largest of these exactly, and the sum of the rest is the term's *heaviness* h. Up to 1 it does no
// harm. Beyond that, the term leaves an eigenvalue of about h, or swamps the diagonal in directions
// that it has no part in. So an update rule is told that the seed has the weight w / h.

#include <algorithm>

#include "corrections/rescaling.hpp"
#include "corrections/rule_runner.hpp"
#include "parts.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// One very heavy term hides the others in D, so the search is repeated without those it has found.
constexpr int search_rounds = 3;
/// Lighter terms come in thousands, and correcting some of them gains nothing.
constexpr double least_heaviness = 4;
/// Each solve reads the corrected terms twice. Beyond the first few, they may hold this share of
/// all the entries, so that they add no more than that to an iteration.
constexpr double most_entry_share = 0.25;
constexpr std::size_t always_affordable = 20;
/// The seed keeps this share of a weight, so that it stays definite and the correction keeps three
/// digits.
constexpr double kept_share = 1e-13;

class HeavyCorrection : public Correction {
 public:
  explicit HeavyCorrection(const Options& options, bool rescales = false, Index least_length = 2)
      : rule_(options), rescales_(rescales), least_length_(least_length), options_(options) {}

  std::vector<WeightChange> withhold(const WeightedSum& matrix, const SeedSolver& seed,
                                     Index max_rank) override {
    const std::vector<HeavyTerm> heavy = find_heavy(matrix, seed.dense_terms(), max_rank);
    const Communicator& communicator = matrix.layout().communicator();
    withheld_.clear();
    if (heavy.empty()) return {};
    has_run_ = true;
    communicator.agree([&] {
      if (communicator.is_root()) choose(heavy);
    });
    communicator.broadcast(withheld_);
    return withheld_;
  }

  void begin(const WeightedSum& matrix, SeedSolver& seed) override {
    matrix_ = &matrix;
    seed_ = &seed;
    rescaling_.reset();
    if (rescales_) seed_diagonal_ = matrix.diagonal;
    seed_weights_ = own_weights();
    for (std::size_t k = 0; k < withheld_.size(); ++k) seed_weights_[k] -= withheld_[k].change;
  }

  /// Under an old seed, the same terms get their current weights.
  std::optional<Index> update(Index /*max_rank*/) override {
    const std::vector<double> weights = own_weights();
    std::vector<WeightChange> changes;
    for (std::size_t k = 0; k < withheld_.size(); ++k) {
      const double change = weights[k] - seed_weights_[k];
      if (change > 0) changes.push_back({withheld_[k].term, change});
    }
    if (!seed_->reweigh(changes, SeedSolver::Method::woodbury)) return std::nullopt;
    if (rescales_) rescaling_.follow(*matrix_, matrix_->weights, seed_diagonal_);
    return static_cast<Index>(changes.size());
  }

  void solve(Vector& v) override { rescaling_.solve(*seed_, v); }

  std::vector<std::string> idle_keys() const override {
    if (has_run_) return {};
    return {options_.path("update_rule")};
  }

 private:
  struct HeavyTerm {
    Index term;
    double weight;
    double heaviness;
    Index length;

    std::pair<double, Index> order() const { return {-heaviness, term}; }
  };

  /// `light` is the matrix with the weights that a seed would have.
  void weigh_terms(const WeightedSum& matrix, const WeightedSum& light, Vector& heaviness) const {
    const CompressedMatrix& terms = matrix.terms.local_rows();
    const Vector diagonal = light.whole_diagonal();
    const auto fetched = matrix.terms.fetch(diagonal);
    const auto slots = matrix.terms.slots();
    for_lines(terms, [&](Index k) {
      double largest = 0;
      double others = 0;
      for (Index p = terms.starts[k]; p < terms.starts[k + 1] && terms.length(k) >= least_length_;
           ++p) {
        const double square = terms.values[p] * terms.values[p];
        const double whole = fetched[slots[p]];
        const double ratio =
            square / std::max(whole - light.weights[k] * square, kept_share * whole);
        others += std::min(largest, ratio);
        largest = std::max(largest, ratio);
      }
      heaviness[k] = matrix.weights[k] * others;
    });
  }

  static void keep_affordable(std::vector<HeavyTerm>& terms, double entries) {
    std::ranges::sort(terms, {}, &HeavyTerm::order);
    std::size_t count = 0;
    while (count < terms.size() && (entries > 0 || count < always_affordable))
      entries -= terms[count++].length;
    terms.resize(count);
  }

  /// The heaviest, in the order of the terms, on every rank.
  std::vector<HeavyTerm> find_heavy(const WeightedSum& matrix,
                                    const std::vector<Index>& dense_terms, Index count) const {
    const Layout& owners = matrix.terms.rows();
    const auto keep_heaviest = [&](std::vector<HeavyTerm>& terms) {
      if (std::ssize(terms) <= count) return;
      std::ranges::nth_element(terms, terms.begin() + count, {}, &HeavyTerm::order);
      terms.resize(count);
    };
    WeightedSum light = matrix;
    Vector heaviness(owners);
    std::vector<HeavyTerm> heavy;
    for (int round = 0; round < search_rounds && (round == 0 || !heavy.empty()); ++round) {
      light.weights = matrix.weights;
      const auto lighten = [&](Index term) {
        if (owners.owns(term)) light.weights[term - owners.first()] *= kept_share;
      };
      std::ranges::for_each(dense_terms, lighten);
      std::ranges::for_each(heavy, lighten, &HeavyTerm::term);
      weigh_terms(matrix, light, heaviness);
      heavy.clear();
      for (Index k = 0; k < heaviness.size(); ++k) {
        if (heaviness[k] > least_heaviness &&
            !std::ranges::binary_search(dense_terms, owners.first() + k))
          heavy.push_back({owners.first() + k, matrix.weights[k], heaviness[k],
                           matrix.terms.local_rows().length(k)});
      }
      keep_heaviest(heavy);
      heavy = owners.communicator().gather_all(std::move(heavy));
      keep_heaviest(heavy);
      keep_affordable(heavy, most_entry_share * matrix.terms.global_entries());
    }
    std::ranges::sort(heavy, {}, &HeavyTerm::term);
    return heavy;
  }

  void choose(const std::vector<HeavyTerm>& heavy) {
    std::vector<double> weights;
    std::vector<double> carried;
    for (const HeavyTerm& one : heavy) {
      weights.push_back(one.weight);
      carried.push_back(one.weight / one.heaviness);
    }
    // At that weight, a term is by definition as large as the seed.
    const std::vector<double> leverage(rule_.leverage_probes() > 0 ? heavy.size() : 0, 1);
    for (const auto [place, weight] :
         rule_.select({weights, carried, leverage, static_cast<Index>(heavy.size())})) {
      withheld_.push_back({heavy[place].term, std::min(weight, (1 - kept_share) * weights[place])});
    }
  }

  /// The current weights of the withheld terms, on every rank.
  std::vector<double> own_weights() const {
    const Layout& owners = matrix_->terms.rows();
    std::vector<double> weights;
    for (const auto [term, change] : withheld_) {
      weights.push_back(owners.owns(term) ? matrix_->weights[term - owners.first()] : 0);
    }
    owners.communicator().sum(weights);
    return weights;
  }

  RuleRunner rule_;
  bool rescales_;
  Index least_length_;
  Options options_;
  /// If the rule has ever been asked.
  bool has_run_ = false;
  const WeightedSum* matrix_ = nullptr;
  SeedSolver* seed_ = nullptr;
  std::vector<WeightChange> withheld_;
  /// What the seed has of those terms.
  std::vector<double> seed_weights_;
  Vector seed_diagonal_;
  Rescaling rescaling_;
};

}  // namespace

std::unique_ptr<Correction> make_heavy_correction(const Options& options, bool rescales,
                                                  Index least_length) {
  return std::make_unique<HeavyCorrection>(options, rescales, least_length);
}

std::vector<Option> heavy_correction_options() {
  return {Option::component("update_rule", "leverage", "Chooses among the heavy terms")};
}

void register_heavy_correction(Registry& registry) {
  registry.add<HeavyCorrection>("heavy", "Keeps the heaviest terms out of a rough seed, and exact",
                                heavy_correction_options());
}

}  // namespace reschur
