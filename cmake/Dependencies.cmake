# Finds every library that the layers link to.

find_package(Boost 1.74 REQUIRED COMPONENTS filesystem iostreams program_options)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(Threads REQUIRED)
find_package(yaml-cpp REQUIRED)
if(NOT TARGET yaml-cpp::yaml-cpp)
  add_library(yaml-cpp::yaml-cpp INTERFACE IMPORTED)
  target_link_libraries(yaml-cpp::yaml-cpp INTERFACE yaml-cpp)
endif()

include(${CMAKE_CURRENT_LIST_DIR}/ReschurTrilinos.cmake)

reschur_import(openblas HEADER cblas.h SUFFIXES openblas LIBRARIES openblas)
reschur_import(cholmod HEADER cholmod.h SUFFIXES suitesparse LIBRARIES cholmod)
reschur_import(mumps HEADER dmumps_c.h SUFFIXES mumps LIBRARIES dmumps mumps_common)
reschur_import(hypre HEADER HYPRE.h SUFFIXES hypre LIBRARIES HYPRE)
reschur_import_trilinos(amesos2 Amesos2.hpp amesos2 trilinosss epetra)
