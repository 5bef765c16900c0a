# Compiler settings, and the functions that declare the project's targets.

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  find_program(RESCHUR_CCACHE ccache)
  if(RESCHUR_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER ${RESCHUR_CCACHE})
  endif()
endif()

# It halves the time of a build from nothing, but slows the round of a change and a test.
if(NOT DEFINED CMAKE_UNITY_BUILD AND NOT RESCHUR_BUILD_TESTS)
  set(CMAKE_UNITY_BUILD ON)
  set(CMAKE_UNITY_BUILD_BATCH_SIZE 20)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
if(APPLE)
  set(own_folder @loader_path)
  # Homebrew keeps OpenBLAS off the usual paths.
  list(APPEND CMAKE_PREFIX_PATH /opt/homebrew/opt/openblas /usr/local/opt/openblas)
else()
  set(own_folder $ORIGIN)
endif()
set(CMAKE_INSTALL_RPATH ${own_folder} ${own_folder}/${bin_to_lib})
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers
                    -fno-math-errno -fno-trapping-math -fopenmp-simd)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_compile_options(-fno-semantic-interposition)
else()
  # Clang warns of each `omp simd` loop that it leaves scalar, such as those that find a maximum.
  # Conditions are joined by & and | in such loops on purpose, so that they have no branch.
  add_compile_options(-Wno-pass-failed -Wno-bitwise-conditional-parentheses
                      -Wno-bitwise-instead-of-logical)
endif()
if(RESCHUR_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()
if(RESCHUR_BUILD_TESTS)
  add_compile_definitions(RESCHUR_CHECKS)
endif()
if(RESCHUR_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

if(RESCHUR_SANITIZE_THREADS)
  add_compile_options(-fsanitize=thread -g1)
  add_link_options(-fsanitize=thread)
endif()

# reschur_add_layer(<name> SOURCES <file>... [USES <layer>...] [PRIVATE <library>...]
#                   [EXPORT <set>])
#
# One shared library, Reschur::<name>. Its include/ folder is installed and promised to users; its
# internal/ folder is seen by the layers above it and by the tests only.
function(reschur_add_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "EXPORT" "SOURCES;USES;PRIVATE")
  if(NOT arg_EXPORT)
    set(arg_EXPORT ReschurTargets)
  endif()
  set(target reschur_${name})
  list(TRANSFORM arg_SOURCES PREPEND src/)
  list(TRANSFORM arg_USES PREPEND Reschur::)
  add_library(${target} SHARED ${arg_SOURCES})
  add_library(Reschur::${name} ALIAS ${target})
  set_target_properties(
    ${target} PROPERTIES EXPORT_NAME ${name} VERSION ${PROJECT_VERSION}
                         SOVERSION ${PROJECT_VERSION_MAJOR})
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(
    ${target}
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
           $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/internal>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE src)
  target_link_libraries(${target} PUBLIC ${arg_USES} PRIVATE fmt::fmt ${arg_PRIVATE})
  install(TARGETS ${target} EXPORT ${arg_EXPORT})
  install(DIRECTORY include/ TYPE INCLUDE)
endfunction()
