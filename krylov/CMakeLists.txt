reschur_add_layer(
  krylov
  SOURCES cg.cpp curvature.cpp dump/dump.cpp dump/matrix_market.cpp dump/replay.cpp kkt_solver.cpp
          restarts.cpp spectra.cpp sqmr.cpp
  USES core preconditioners
  PRIVATE Eigen3::Eigen ReschurDeps::openblas)
if(RESCHUR_HAS_TRILINOS)
  target_sources(reschur_krylov PRIVATE src/belos.cpp)
  target_link_libraries(reschur_krylov PRIVATE ReschurDeps::belos ReschurDeps::tpetra)
endif()
