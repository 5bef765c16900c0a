# The paper's method, with a new seed at every third iteration.
ipm:
  tolerance: 1.0e-8
  max_iterations: 200
krylov:
  type: sqmr
preconditioner:
  type: low_rank
  factorization: {type: cholmod}
  correction: woodbury
  update_rule: {type: ratio, rank: 100, upper: 10, lower: 0.1}
  refresh: {type: fixed, max_updates: 2}
