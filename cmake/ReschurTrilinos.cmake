# Defines ReschurDeps::tpetra and ReschurDeps::belos, for the build and for the installed package.
# All parts of Trilinos come from one installation.
#
# That is the one whose config file Trilinos_DIR, Trilinos_ROOT or CMAKE_PREFIX_PATH leads to. Without
# one, the libraries are looked up beside Tpetra's header, because Debian's Trilinos config files fail
# unless unrelated packages are installed too.

include(${CMAKE_CURRENT_LIST_DIR}/ReschurImport.cmake)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)

if(NOT Trilinos_DIR AND NOT RESCHUR_TRILINOS_PREFIX)
  find_file(
    reschur_trilinos_config TrilinosConfig.cmake NO_CACHE
    HINTS ${Trilinos_ROOT} ENV Trilinos_ROOT ${CMAKE_PREFIX_PATH} ENV CMAKE_PREFIX_PATH
    PATH_SUFFIXES lib/cmake/Trilinos lib64/cmake/Trilinos
    NO_DEFAULT_PATH)
  if(reschur_trilinos_config)
    get_filename_component(reschur_trilinos_config ${reschur_trilinos_config} DIRECTORY)
    set(Trilinos_DIR ${reschur_trilinos_config} CACHE PATH "The folder of TrilinosConfig.cmake")
  endif()
endif()

if(Trilinos_DIR)
  # Its version file accepts only its own major version, so none is asked for.
  find_package(Trilinos REQUIRED CONFIG NO_DEFAULT_PATH)
  if(Trilinos_VERSION VERSION_LESS 13.2)
    message(FATAL_ERROR "Reschur needs Trilinos 13.2 or later, and ${Trilinos_DIR} has ${Trilinos_VERSION}.")
  endif()
elseif(NOT RESCHUR_TRILINOS_PREFIX)
  find_path(RESCHUR_tpetra_INCLUDE_DIR Tpetra_CrsMatrix.hpp PATH_SUFFIXES trilinos)
  reschur_require(RESCHUR_tpetra_INCLUDE_DIR "the header Tpetra_CrsMatrix.hpp of Trilinos")
  if(NOT RESCHUR_tpetra_INCLUDE_DIR)
    return()
  endif()
  string(REGEX REPLACE "/include(/trilinos)?/?$" "" RESCHUR_TRILINOS_PREFIX ${RESCHUR_tpetra_INCLUDE_DIR})
endif()

# reschur_import_trilinos(<name> <header> <library without Debian's prefix>...)
function(reschur_import_trilinos name header)
  if(TARGET ReschurDeps::${name} OR NOT (Trilinos_DIR OR RESCHUR_TRILINOS_PREFIX))
    return()
  endif()
  if(NOT Trilinos_DIR)
    list(TRANSFORM ARGN PREPEND trilinos_)
    reschur_import(${name} HEADER ${header} SUFFIXES trilinos kokkos LIBRARIES ${ARGN}
                   PREFIX ${RESCHUR_TRILINOS_PREFIX})
  else()
    find_path(RESCHUR_${name}_INCLUDE_DIR ${header} PATHS ${Trilinos_INCLUDE_DIRS} NO_DEFAULT_PATH)
    reschur_require(RESCHUR_${name}_INCLUDE_DIR "the header ${header} in the Trilinos of ${Trilinos_DIR}")
    add_library(ReschurDeps::${name} INTERFACE IMPORTED GLOBAL)
    target_include_directories(ReschurDeps::${name} INTERFACE ${Trilinos_INCLUDE_DIRS}
                                                              ${Trilinos_TPL_INCLUDE_DIRS})
    target_link_directories(ReschurDeps::${name} INTERFACE ${Trilinos_LIBRARY_DIRS})
    target_link_libraries(ReschurDeps::${name} INTERFACE ${Trilinos_LIBRARIES}
                                                         ${Trilinos_TPL_LIBRARIES})
  endif()
  target_link_libraries(ReschurDeps::${name} INTERFACE MPI::MPI_CXX)
endfunction()

reschur_import_trilinos(
  tpetra Tpetra_CrsMatrix.hpp
  tpetra tpetraclassic kokkoskernels teuchoskokkoscomm teuchoskokkoscompat teuchoscomm
  teuchosnumerics teuchosparameterlist teuchosremainder teuchoscore)
if(NOT Trilinos_DIR)
  # It may be a package of its own, with its own folder of headers.
  reschur_import_trilinos(kokkos Kokkos_Core.hpp kokkoscontainers kokkoscore)
  target_link_libraries(ReschurDeps::tpetra INTERFACE ReschurDeps::kokkos)
endif()
reschur_import_trilinos(belos BelosSolverFactory.hpp belostpetra belos kokkostsqr)
