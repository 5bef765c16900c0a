find_package(GTest REQUIRED CONFIG)
include(GoogleTest)
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-restrict> $<IF:$<BOOL:${RESCHUR_SANITIZE}>,-O0,-O1>)
# The tests' headers take most of their compile time.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 6)

add_library(test_support STATIC support/dense.cpp support/main.cpp support/planted.cpp
                                support/support.cpp)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC Reschur::reschur GTest::gmock Eigen3::Eigen ReschurDeps::openblas)
if(RESCHUR_HAS_MPI)
  target_link_libraries(test_support PUBLIC MPI::MPI_CXX)
endif()

# Suites whose names begin with "Ranks" also run on two and three ranks, and on a split communicator.
# Launchers take turns: Open MPI's share a temporary folder, which one may remove as another starts.
function(reschur_add_tests name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE test_support)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                       PROPERTIES TIMEOUT 300)
  if(NOT RESCHUR_HAS_MPI)
    return()
  endif()
  foreach(run "2" "3" "3;--split")
    list(POP_FRONT run ranks)
    add_test(NAME ${name}.on_${ranks}_ranks${run}
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:${name}>
                     --gtest_filter=*Ranks* --gtest_brief=1 ${run})
    set_tests_properties(${name}.on_${ranks}_ranks${run}
                         PROPERTIES PROCESSORS ${ranks} RESOURCE_LOCK launcher TIMEOUT 900)
  endforeach()
endfunction()

reschur_add_tests(
  unit_tests
  c/c_test.cpp
  core/algebra/bands_test.cpp
  core/algebra/dense_symmetric_test.cpp
  core/algebra/linear_algebra_test.cpp
  core/config/config_test.cpp
  core/problem/layouts_test.cpp
  core/ranks/ranks_test.cpp
  core/runtime/cgroups_test.cpp
  core/runtime/platform_test.cpp
  core/text/line_reader_test.cpp
  factorization/backends/backends_test.cpp
  factorization/ordering/fill_guess_test.cpp
  factorization/ordering/orders_test.cpp
  factorization/packages/packages_test.cpp
  factorization/supernodal/triangular_tiles_test.cpp
  factorization/symbolic/symbolic_test.cpp
  io/lp/lp_test.cpp
  io/mps/mps_test.cpp
  io/nl/nl_test.cpp
  io/results/files_test.cpp
  ipm/active_set/active_set_test.cpp
  ipm/batch/batch_test.cpp
  ipm/checks/certificates_test.cpp
  ipm/checks/entry_check_test.cpp
  ipm/checks/input_test.cpp
  ipm/checks/units_test.cpp
  ipm/derivatives/derivatives_test.cpp
  ipm/driver/fall_backs_test.cpp
  ipm/driver/plan_test.cpp
  ipm/driver/settings_test.cpp
  ipm/iteration/control_test.cpp
  ipm/iteration/optimum_test.cpp
  ipm/iteration/regularizer_test.cpp
  ipm/iteration/step_lengths_test.cpp
  ipm/kept_factor/early_finish_test.cpp
  ipm/kept_factor/tableau_test.cpp
  ipm/presolve/presolve_test.cpp
  ipm/presolve/reductions_test.cpp
  ipm/presolve/scaling_test.cpp
  ipm/start/warm_start_test.cpp
  krylov/kkt_solver_test.cpp
  krylov/nonconvex_test.cpp
  krylov/spectra_test.cpp
  plugins/loader_test.cpp
  preconditioners/composed_test.cpp
  preconditioners/corrections/jumps_test.cpp
  preconditioners/corrections/rules_test.cpp
  preconditioners/corrections/theory_test.cpp
  preconditioners/meshes/elements_test.cpp
  preconditioners/meshes/meshes_test.cpp
  preconditioners/reductions/primal_test.cpp
  preconditioners/seeds/seeds_test.cpp
  preconditioners/selection/auto_test.cpp
  preconditioners/selection/candidates_test.cpp)

# The parts of the iteration and of the analysis are tested through their own headers.
target_include_directories(unit_tests PRIVATE ${PROJECT_SOURCE_DIR}/core/src ${PROJECT_SOURCE_DIR}/ipm/src
                                              ${PROJECT_SOURCE_DIR}/factorization/src
                                              ${PROJECT_SOURCE_DIR}/preconditioners/src)

target_link_libraries(unit_tests PRIVATE Reschur::c fmt::fmt)

if(RESCHUR_HAS_TRILINOS)
  reschur_add_tests(trilinos_tests trilinos/again_test.cpp trilinos/mesh_test.cpp
                    trilinos/operators_test.cpp trilinos/trilinos_test.cpp)
  target_link_libraries(trilinos_tests PRIVATE Reschur::trilinos)
endif()

# A host program with a main() of its own, which knows nothing of MPI. Each test gets a new process.
add_executable(guest_tests host/guest_test.cpp host/openmp_test.cpp host/threads_test.cpp)
target_link_libraries(guest_tests PRIVATE test_support)
target_include_directories(guest_tests PRIVATE ${PROJECT_SOURCE_DIR}/factorization/src)
set_target_properties(guest_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
gtest_discover_tests(guest_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 TEST_FILTER -OpenMpBlas.*
                     PROPERTIES TIMEOUT 300)
# Debian keeps OpenBLAS's builds side by side.
set(openmp_blas ${CMAKE_SYSROOT}/usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/openblas-openmp)
if(EXISTS ${openmp_blas})
  gtest_discover_tests(guest_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 TEST_FILTER OpenMpBlas.*
                       PROPERTIES TIMEOUT 120 ENVIRONMENT LD_LIBRARY_PATH=${openmp_blas})
endif()
if(RESCHUR_HAS_HYPRE)
  target_link_libraries(guest_tests PRIVATE ReschurDeps::hypre)
endif()

if(NOT RESCHUR_SANITIZE)
  # These replace operator new, as AddressSanitizer does.
  reschur_add_tests(failure_tests ipm/failures_test.cpp)
  add_executable(allocation_tests krylov/allocation_test.cpp)
  target_link_libraries(allocation_tests PRIVATE test_support Reschur::c)
  set_target_properties(allocation_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY .)
  add_test(NAME allocation_tests COMMAND allocation_tests)
endif()

foreach(plugin faulty other_abi no_entry)
  add_library(${plugin}_plugin MODULE plugins/${plugin}_plugin.cpp)
  target_link_libraries(${plugin}_plugin PRIVATE Reschur::preconditioners)
  add_dependencies(unit_tests ${plugin}_plugin)
endforeach()
foreach(kind update_rule strategy)
  add_library(first_abi_${kind} MODULE plugins/first_abi_plugin.cpp)
  target_compile_definitions(first_abi_${kind} PRIVATE KIND="${kind}")
  target_link_libraries(first_abi_${kind} PRIVATE Reschur::core)
  add_dependencies(unit_tests first_abi_${kind})
endforeach()
add_subdirectory(../examples/parts examples/parts)
add_test(NAME example.parts COMMAND check_parts)
add_dependencies(unit_tests reschur_sample_rule box_strategy jacobi_seed limited_memory primal_reduction row_sum_hessian)
target_compile_definitions(unit_tests PRIVATE LIBRARY_FOLDER="${CMAKE_LIBRARY_OUTPUT_DIRECTORY}")

# Without a fuzzer's main(), this only keeps the target compiled and linted.
add_library(fuzz_target OBJECT fuzz/read_fuzzer.cpp)
target_include_directories(fuzz_target PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(fuzz_target PRIVATE Reschur::reschur)

if(NOT RESCHUR_SANITIZE)
  add_subdirectory(../examples/arrays examples/arrays)
  add_subdirectory(../examples/plugin examples/plugin)
  configure_file(../examples/plugin/growth.yaml ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/growth.yaml COPYONLY)
  add_subdirectory(../examples/c examples/c)
  add_test(NAME example.c COMMAND solve_from_c)
  set_tests_properties(example.c PROPERTIES PASS_REGULAR_EXPRESSION
                       "objective -3.000\nx = .0.750, 0.250., objective -0.125")
  add_test(NAME example.arrays COMMAND solve_arrays)
  set_tests_properties(example.arrays PROPERTIES PASS_REGULAR_EXPRESSION
                       "optimal: objective -3\noptimal: objective -0.125")
endif()

if(RESCHUR_HAS_TRILINOS AND NOT RESCHUR_SANITIZE)
  add_subdirectory(../examples/trilinos examples/trilinos)
  foreach(ranks 1 2 3)
    foreach(example three_ways pde_control)
      add_test(NAME example.${example}.on_${ranks}_ranks
               COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:${example}>)
      set_tests_properties(example.${example}.on_${ranks}_ranks
                           PROPERTIES PROCESSORS ${ranks} RESOURCE_LOCK launcher TIMEOUT 300)
    endforeach()
    if(NOT RESCHUR_HAS_MUELU)
      continue()
    endif()
    # The objective is the one that ROL finds.
    foreach(form matrices operators)
      set(name example.nonlinear_control.${form}.on_${ranks}_ranks)
      add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                                    $<TARGET_FILE:nonlinear_control> 12 ${form})
      set_tests_properties(${name} PROPERTIES PROCESSORS ${ranks} RESOURCE_LOCK launcher TIMEOUT 300
                                              PASS_REGULAR_EXPRESSION "kept_factor[^\n]*\nobjective 1.038325e-02")
    endforeach()
  endforeach()
endif()
