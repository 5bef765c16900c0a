reschur_add_layer(
  preconditioners
  SOURCES
    builtin.cpp
    combinations.cpp
    composed.cpp
    corrections/columns.cpp
    corrections/none.cpp
    corrections/refresh_policies.cpp
    corrections/selector.cpp
    corrections/update_rules.cpp
    hessians/diagonal.cpp
    reductions/augmented.cpp
    reductions/dual.cpp
    seeds/assembly.cpp
    seeds/seed_factor.cpp
    seeds/woodbury.cpp
    selection/auto.cpp
    selection/candidates.cpp
    selection/contest.cpp
    selection/structure.cpp
  USES core factorization
  PRIVATE ReschurDeps::openblas)
