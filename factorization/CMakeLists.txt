reschur_add_layer(
  factorization
  SOURCES
    backends/diagonal.cpp
    backends/gathered.cpp
    backends/incomplete.cpp
    backends/ldl.cpp
    backends/simplicial.cpp
    builtin.cpp
    frontal/front.cpp
    frontal/fronts.cpp
    multigrid/aggregation.cpp
    multigrid/coarsening.cpp
    multigrid/hierarchy.cpp
    multigrid/multigrid.cpp
    multigrid/nodes.cpp
    multigrid/sum_rows.cpp
    ordering/dissection.cpp
    ordering/fill_guess.cpp
    ordering/graph.cpp
    ordering/least_fill.cpp
    ordering/ordering.cpp
    precision/deflation.cpp
    precision/precision.cpp
    precision/single_copy.cpp
    supernodal/dense_cholesky.cpp
    supernodal/panel_factor.cpp
    supernodal/panel_kernels.cpp
    supernodal/panel_solver.cpp
    supernodal/panel_updates.cpp
    supernodal/panels.cpp
    supernodal/signed_cholesky.cpp
    supernodal/triangular_tiles.cpp
    symbolic/elimination_tree.cpp
    symbolic/panel_pattern.cpp
    symbolic/schedule.cpp
    symbolic/supernodes.cpp
  USES core
  PRIVATE ReschurDeps::metis ReschurDeps::openblas Eigen3::Eigen)
target_compile_definitions(reschur_factorization PRIVATE EIGEN_MPL2_ONLY)
set_source_files_properties(src/frontal/front.cpp src/supernodal/panel_kernels.cpp
                            src/supernodal/triangular_tiles.cpp
                            PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)

if(RESCHUR_HAS_CHOLMOD)
  target_sources(reschur_factorization PRIVATE src/backends/cholmod.cpp src/backends/cholmod_analysis.cpp)
  target_link_libraries(reschur_factorization PRIVATE ReschurDeps::cholmod)
endif()
if(RESCHUR_HAS_TRILINOS)
  target_sources(reschur_factorization PRIVATE src/backends/amesos2.cpp)
  target_link_libraries(reschur_factorization PRIVATE ReschurDeps::amesos2 ReschurDeps::tpetra)
  # Amesos2 includes Epetra, whose headers warn that it is deprecated.
  set_source_files_properties(src/backends/amesos2.cpp PROPERTIES COMPILE_OPTIONS -Wno-cpp
                                                                  SKIP_UNITY_BUILD_INCLUSION ON)
endif()
if(RESCHUR_HAS_IFPACK2)
  target_sources(reschur_factorization PRIVATE src/packages/ifpack2.cpp src/packages/package_seed.cpp)
  target_link_libraries(reschur_factorization PRIVATE ReschurDeps::ifpack2 ${CMAKE_DL_LIBS})
endif()
if(RESCHUR_HAS_MUELU)
  # Loading MueLu more than doubles the time that a program takes to start, so it waits until it is
  # named. In Trilinos 13 its headers do not compile as C++20.
  add_library(reschur_muelu MODULE src/packages/muelu.cpp)
  target_link_libraries(reschur_muelu PRIVATE ReschurDeps::muelu ReschurDeps::ifpack2 ReschurDeps::tpetra)
  set_target_properties(reschur_muelu PROPERTIES CXX_STANDARD 17)
  target_compile_options(reschur_muelu PRIVATE -Wno-cpp)
  target_compile_definitions(reschur_factorization PRIVATE MUELU_MODULE="$<TARGET_FILE_NAME:reschur_muelu>")
  add_dependencies(reschur_factorization reschur_muelu)
  install(TARGETS reschur_muelu LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()
if(RESCHUR_HAS_MUMPS)
  target_sources(reschur_factorization PRIVATE src/backends/mumps.cpp)
  target_link_libraries(reschur_factorization PRIVATE ReschurDeps::mumps MPI::MPI_CXX)
endif()
if(RESCHUR_HAS_HYPRE)
  target_sources(reschur_factorization PRIVATE src/multigrid/boomeramg.cpp)
  target_link_libraries(reschur_factorization PRIVATE ReschurDeps::hypre MPI::MPI_CXX)
else()
  target_sources(reschur_factorization PRIVATE src/multigrid/without_hypre.cpp)
endif()
