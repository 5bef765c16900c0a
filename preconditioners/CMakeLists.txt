reschur_add_layer(
  preconditioners
  SOURCES auto.cpp builtin.cpp direct.cpp low_rank.cpp reduced_kkt.cpp refresh_policies.cpp schur_complement.cpp
          schur_preconditioner.cpp selector.cpp structure.cpp update_rules.cpp woodbury.cpp
  USES core factorization
  PRIVATE ReschurDeps::openblas)
