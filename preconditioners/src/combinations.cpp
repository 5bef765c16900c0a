// The preconditioner whose parts are named in the configuration, and the combinations with names.

#include "composed.hpp"
#include "parts.hpp"
#include "reschur/core/builtins.hpp"

namespace reschur {
namespace {

using Combine = Composed::Parts (*)(const Options&);

Composed::Parts configured_parts(const Options& options) {
  return {options.create<Reduction>(), options.create<Correction>(),
          options.create<RefreshPolicy>(), options.integer("dense_columns")};
}

Composed::Parts fresh_schur_parts(const Options& options) {
  return {make_dual(make_diagonal_hessian()), make_no_correction(), make_always_refresh(),
          options.integer("dense_columns")};
}

Composed::Parts primal_parts(const Options& options) {
  return {make_primal(), make_column_correction(options, "correction"),
          options.create<RefreshPolicy>(), options.integer("dense_columns"), outlooks::primal};
}

Composed::Parts diagonal_parts(std::unique_ptr<Reduction> reduction, Outlook outlook,
                               const Options& options) {
  return {std::move(reduction),
          make_heavy_correction(options),
          make_always_refresh(),
          0,
          outlook,
          [](const Options&) { return make_diagonal_seed(); }};
}

Composed::Parts dual_diagonal_parts(const Options& options) {
  return diagonal_parts(make_dual(make_diagonal_hessian(true)), outlooks::dual_diagonal, options);
}

Composed::Parts primal_diagonal_parts(const Options& options) {
  return diagonal_parts(make_primal(), outlooks::primal_diagonal, options);
}

Composed::Parts nystrom_parts(const Options& /*options*/) {
  return {make_dual(make_nystrom_hessian()), make_no_correction(), make_always_refresh(), 0,
          outlooks::nystrom};
}

Composed::Parts control_parts(const Options& /*options*/) {
  return {make_dual(make_diagonal_hessian()),
          make_no_correction(),
          make_always_refresh(),
          0,
          outlooks::control,
          make_product_seed};
}

void adapt_to_mesh(Findings& findings, Composed::Parts& parts) {
  using outlooks::MeshForm;
  const MeshForm form = outlooks::mesh_form(findings);
  parts.reduction = form == MeshForm::primal ? make_primal() : make_dual(make_diagonal_hessian());
  parts.make_seed = form == MeshForm::product ? make_multigrid_product_seed : make_multigrid_seed;
}

Composed::Parts multigrid_parts(const Options& options) {
  return {.reduction = make_primal(),
          .correction = make_heavy_correction(options, options.flag("rescale")),
          .refresh = make_hierarchy_refresh(options),
          .outlook = outlooks::multigrid,
          .make_seed = make_multigrid_seed,
          .adapt = adapt_to_mesh};
}

std::vector<Option> multigrid_options() {
  std::vector<Option> options = heavy_correction_options();
  options.push_back(
      Option::flag("rescale", true, "Follow the diagonal by scaling an old hierarchy"));
  options.push_back(Option::component("refresh", "cost", "Decides when to make a new hierarchy"));
  return options;
}

Composed::Parts low_rank_parts(const Options& options) {
  return {make_dual(make_diagonal_hessian()), make_column_correction(options, "correction"),
          options.create<RefreshPolicy>(), options.integer("dense_columns")};
}

Composed::Parts direct_parts(const Options& /*options*/) {
  return {make_augmented(), make_no_correction(), make_always_refresh()};
}

/// `correction_key` is where the configuration chooses the correction.
void refuse_conflict(const Composed& composed, const Options& options,
                     const std::string& correction_key) {
  if (const auto conflict = composed.find_conflict()) {
    options.reject(conflict->part == "correction" ? correction_key : "factorization.type",
                   conflict->cause);
  }
}

Registry::Entry combination(std::string name, std::string description, std::vector<Option> keys,
                            Combine combine) {
  const auto factory = [combine, is_exact = name == "exact"](const Options& options) {
    auto composed = std::make_unique<Composed>(options, combine(options));
    refuse_conflict(*composed, options,
                    combine == configured_parts ? "correction.type" : "correction");
    if (is_exact && !composed->has_complete_seed()) {
      options.reject("factorization.type",
                     "this back end is not exact; use the inexact preconditioner");
    }
    return composed;
  };
  return {std::string(Preconditioner::kind), std::move(name), std::move(description),
          std::move(keys), factory};
}

/// Adds a combination, and the same as a candidate for `auto`. The candidates share one back end,
/// so one that cannot use it is no error there: it does not apply.
void add_candidate(Registry& registry, Registry::Entry entry, Combine combine,
                   const std::string& name_when_fresh = {}) {
  registry.add(entry);
  entry.kind = Strategy::kind;
  entry.factory = [combine, name_when_fresh](const Options& options) {
    Composed::Parts parts = combine(options);
    parts.name_when_fresh = name_when_fresh;
    auto composed = std::make_unique<Composed>(options, std::move(parts));
    const auto conflict = composed->find_conflict();
    if (conflict && conflict->part == "correction")
      refuse_conflict(*composed, options, "correction");
    return composed;
  };
  registry.add(std::move(entry));
}

}  // namespace

std::vector<Option> seed_options(const std::string& factorization,
                                 const std::string& distributed_factorization) {
  return {Option::component("factorization", factorization, "Factors the preconditioner",
                            distributed_factorization),
          Option::integer("dense_columns", 100, {0}, "The most columns of A to keep out of S")};
}

std::vector<Option> low_rank_options(const std::string& factorization,
                                     const std::string& update_rule, bool rescale) {
  std::vector<Option> options = seed_options(factorization, "mumps");
  for (Option& option : column_correction_options("correction", update_rule, rescale)) {
    options.push_back(std::move(option));
  }
  options.push_back(Option::component("refresh", "cost", "Decides when to factor a new seed"));
  return options;
}

void register_combinations(Registry& registry) {
  registry.add(combination("exact", "A new Cholesky factor of S at every iteration",
                           seed_options("cholmod", "mumps"), fresh_schur_parts));
  add_candidate(registry,
                combination("inexact", "A new incomplete factor of S at every iteration",
                            seed_options("incomplete", "incomplete"), fresh_schur_parts),
                fresh_schur_parts);
  add_candidate(registry,
                combination("low_rank", "An earlier factor of S, corrected in a few columns",
                            low_rank_options("cholmod", "ratio", false), low_rank_parts),
                low_rank_parts, "exact");
  add_candidate(
      registry,
      combination("direct", "An LDL' factor of the whole KKT matrix",
                  {Option::component("factorization", "ldl", "Factors K", "mumps")}, direct_parts),
      direct_parts);

  Registry newer;
  const auto add_newer = [&](const char* name, const char* description, std::vector<Option> keys,
                             Combine combine) {
    add_candidate(newer, combination(name, description, std::move(keys), combine), combine);
  };
  add_newer("primal", "A factor of the primal matrix, which may be reused and corrected",
            low_rank_options("ldl", "leverage", true), primal_parts);
  add_newer("dual_diagonal", "The diagonal of S, with its heavy columns exact",
            heavy_correction_options(), dual_diagonal_parts);
  add_newer("primal_diagonal", "The diagonal of the primal matrix, with its heavy rows exact",
            heavy_correction_options(), primal_diagonal_parts);
  add_newer("nystrom", "A dense Q as a diagonal plus a matrix of low rank",
            {Option::component("factorization", "ldl", "Factors S", "mumps")}, nystrom_parts);
  add_newer("control", "The product form of S, for the control of a PDE", product_seed_options(),
            control_parts);
  add_newer("multigrid", "Algebraic multigrid, on the matrix or the PDE's operator that suits it",
            multigrid_options(), multigrid_parts);
  newer.add(combination(
      "composed", "Any reduction, seed and correction",
      {Option::component("reduction", "dual", "Decides which matrix is left of K"),
       Option::component("factorization", "ldl", "The seed: approximates that matrix", "mumps"),
       Option::integer("dense_columns", 100, {0}, "The most terms to keep out of the seed"),
       Option::component("correction", "none", "Repairs the seed"),
       Option::component("refresh", "cost", "Decides when to make a new seed")},
      configured_parts));
  const AbsentFactory* absent = absence_of(*registry.find(Factorization::kind, "multigrid"));
  const std::string lacking = absent != nullptr ? absent->library : "";
  for (const Registry::Entry& entry : newer.entries()) {
    entry.name == "multigrid" && !lacking.empty()
        ? add_absent(registry, entry.kind, entry.name, lacking)
        : add_yielding(registry, entry);
  }
}

}  // namespace reschur
