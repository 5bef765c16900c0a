reschur_add_layer(
  krylov
  SOURCES belos.cpp kkt_solver.cpp sqmr.cpp
  USES core preconditioners
  PRIVATE ReschurDeps::belos ReschurDeps::tpetra)
