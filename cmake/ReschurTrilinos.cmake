# Defines ReschurDeps::tpetra and ReschurDeps::belos, for the build and for the installed package.
#
# With Trilinos_DIR set, they stand for that Trilinos. Otherwise the libraries are looked up one by
# one, because Debian's Trilinos config files fail unless unrelated packages are installed too.

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
if(Trilinos_DIR)
  find_package(Trilinos REQUIRED CONFIG)
endif()

function(reschur_require variable what)
  if(NOT ${variable})
    message(FATAL_ERROR "Reschur needs ${what}, which was not found. On Debian, scripts/setup in "
                        "its source installs it; otherwise set ${variable}.")
  endif()
endfunction()

# reschur_import(<name> HEADER <file> SUFFIXES <folder>... LIBRARIES <library>...)
function(reschur_import name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "HEADER" "SUFFIXES;LIBRARIES")
  if(TARGET ReschurDeps::${name})
    return()
  endif()
  find_path(RESCHUR_${name}_INCLUDE_DIR ${arg_HEADER} PATH_SUFFIXES ${arg_SUFFIXES})
  reschur_require(RESCHUR_${name}_INCLUDE_DIR "the header ${arg_HEADER} of ${name}")
  add_library(ReschurDeps::${name} INTERFACE IMPORTED GLOBAL)
  target_include_directories(ReschurDeps::${name} INTERFACE ${RESCHUR_${name}_INCLUDE_DIR})
  foreach(library IN LISTS arg_LIBRARIES)
    find_library(RESCHUR_${library}_LIBRARY ${library})
    reschur_require(RESCHUR_${library}_LIBRARY "the library ${library}")
    target_link_libraries(ReschurDeps::${name} INTERFACE ${RESCHUR_${library}_LIBRARY})
  endforeach()
endfunction()

# reschur_import_trilinos(<name> <header> <library without Debian's prefix>...)
function(reschur_import_trilinos name header)
  if(TARGET ReschurDeps::${name})
    return()
  endif()
  if(Trilinos_DIR)
    add_library(ReschurDeps::${name} INTERFACE IMPORTED GLOBAL)
    target_include_directories(ReschurDeps::${name} INTERFACE ${Trilinos_INCLUDE_DIRS}
                                                              ${Trilinos_TPL_INCLUDE_DIRS})
    target_link_directories(ReschurDeps::${name} INTERFACE ${Trilinos_LIBRARY_DIRS})
    target_link_libraries(ReschurDeps::${name} INTERFACE ${Trilinos_LIBRARIES}
                                                         ${Trilinos_TPL_LIBRARIES})
  else()
    list(TRANSFORM ARGN PREPEND trilinos_)
    reschur_import(${name} HEADER ${header} SUFFIXES trilinos LIBRARIES ${ARGN})
  endif()
  target_link_libraries(ReschurDeps::${name} INTERFACE MPI::MPI_CXX)
endfunction()

reschur_import_trilinos(
  tpetra Tpetra_CrsMatrix.hpp
  tpetra tpetraclassic kokkoskernels kokkoscontainers kokkoscore teuchoskokkoscomm
  teuchoskokkoscompat teuchoscomm teuchosnumerics teuchosparameterlist teuchosremainder teuchoscore)
reschur_import_trilinos(belos BelosSolverFactory.hpp belostpetra belos kokkostsqr)
