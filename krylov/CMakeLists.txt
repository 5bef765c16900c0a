reschur_add_layer(
  krylov
  SOURCES cg.cpp curvature.cpp dump/dump.cpp dump/matrix_market.cpp dump/replay.cpp kkt_solver.cpp
          restarts.cpp spectra.cpp sqmr.cpp
  USES core preconditioners
  PRIVATE Eigen3::Eigen ReschurDeps::openblas)
if(RESCHUR_HAS_TRILINOS)
  target_sources(reschur_krylov PRIVATE src/belos.cpp)
  target_link_libraries(reschur_krylov PRIVATE ReschurDeps::belos ReschurDeps::tpetra)
  file(STRINGS ${RESCHUR_belos_INCLUDE_DIR}/BelosMultiVecTraits_Tpetra.hpp pool REGEX "getPool\\(\\)")
  if(pool)
    target_compile_definitions(reschur_krylov PRIVATE BELOS_HAS_POOL)
  endif()
endif()
