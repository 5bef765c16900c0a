reschur_add_layer(
  core
  SOURCES
    algebra/bands.cpp
    algebra/compressed.cpp
    algebra/dense_kernels.cpp
    algebra/dense_symmetric.cpp
    algebra/kkt_system.cpp
    algebra/layout.cpp
    algebra/recycling.cpp
    algebra/sparse_matrix.cpp
    algebra/sparse_operand.cpp
    algebra/vector.cpp
    algebra/weighted_sum.cpp
    config/builtins.cpp
    config/config.cpp
    config/config_yaml.cpp
    config/options.cpp
    config/registry.cpp
    config/resolve.cpp
    problem/convert.cpp
    problem/distribute.cpp
    problem/validate.cpp
    problem/validate_layouts.cpp
    ranks/communicator.cpp
    ranks/failures.cpp
    ranks/halo.cpp
    ranks/partition.cpp
    runtime/cgroups.cpp
    runtime/guest.cpp
    runtime/machine.cpp
    runtime/openmp.cpp
    runtime/parallel.cpp
    runtime/platform.cpp
    text/line_reader.cpp
    text/text.cpp
    text/unpacker.cpp
  PRIVATE ReschurDeps::openblas Boost::iostreams Threads::Threads yaml-cpp::yaml-cpp ${CMAKE_DL_LIBS})
set_source_files_properties(src/algebra/bands.cpp src/algebra/dense_kernels.cpp
                            PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)

if(RESCHUR_HAS_MPI)
  target_sources(reschur_core PRIVATE src/ranks/mpi_session.cpp src/ranks/transport.cpp)
  target_link_libraries(reschur_core PRIVATE MPI::MPI_CXX)
else()
  target_sources(reschur_core PRIVATE src/ranks/without_mpi.cpp)
endif()
if(RESCHUR_HAS_TRILINOS)
  target_sources(reschur_core PRIVATE src/algebra/tpetra.cpp src/config/parameter_list.cpp
                                      src/runtime/kokkos_held.cpp)
  target_link_libraries(reschur_core PRIVATE ReschurDeps::tpetra)
endif()
