cmake_minimum_required(VERSION 3.22)
project(
  Reschur
  VERSION 0.2.0
  DESCRIPTION "Interior point solver for large sparse convex quadratic programs"
  LANGUAGES C CXX)

option(RESCHUR_BUILD_TESTS "Build the tests, examples and benchmarks" OFF)
option(RESCHUR_BUILD_PYTHON "Build the Python package" OFF)
option(RESCHUR_WARNINGS_AS_ERRORS "Stop at a compiler warning" OFF)
option(RESCHUR_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(RESCHUR_SANITIZE_THREADS "Build with ThreadSanitizer" OFF)

include(GNUInstallDirs)
include(cmake/BuildSettings.cmake)
include(cmake/Dependencies.cmake)

foreach(layer core factorization preconditioners krylov ipm plugins io c cli)
  add_subdirectory(${layer})
endforeach()
if(RESCHUR_HAS_TRILINOS)
  add_subdirectory(trilinos)
endif()

# Everything but the Trilinos interface, whose users also need its headers.
add_library(reschur_all INTERFACE)
add_library(Reschur::reschur ALIAS reschur_all)
set_target_properties(reschur_all PROPERTIES EXPORT_NAME reschur)
target_link_libraries(reschur_all INTERFACE Reschur::plugins Reschur::io)

if(RESCHUR_BUILD_PYTHON)
  add_subdirectory(python)
endif()

if(RESCHUR_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(benchmarks)
endif()

include(cmake/Packaging.cmake)
