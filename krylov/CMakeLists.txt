reschur_add_layer(
  krylov
  SOURCES belos.cpp cg.cpp dump/dump.cpp dump/matrix_market.cpp dump/replay.cpp kkt_solver.cpp
          restarts.cpp spectra.cpp sqmr.cpp
  USES core preconditioners
  PRIVATE Eigen3::Eigen ReschurDeps::belos ReschurDeps::openblas ReschurDeps::tpetra)
