reschur_add_layer(
  preconditioners
  SOURCES
    builtin.cpp
    corrections/low_rank.cpp
    corrections/refresh_policies.cpp
    corrections/selector.cpp
    corrections/update_rules.cpp
    direct.cpp
    reductions/reduced_kkt.cpp
    schur_preconditioner.cpp
    seeds/schur_complement.cpp
    seeds/woodbury.cpp
    selection/auto.cpp
    selection/structure.cpp
  USES core factorization
  PRIVATE ReschurDeps::openblas)
