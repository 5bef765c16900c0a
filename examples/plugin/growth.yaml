plugins: [./libgrowth_rule.so]  # relative to this file
preconditioner:
  type: low_rank
  update_rule: {type: growth, rank: 30}
  refresh: {type: fixed, max_updates: 2}
