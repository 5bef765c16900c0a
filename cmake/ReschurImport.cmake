# Finds libraries that have no usable CMake files of their own.

# Stops, or only notes what is missing if `reschur_may_lack` is set.
function(reschur_require variable what)
  if(${variable})
    return()
  elseif(NOT reschur_may_lack)
    message(FATAL_ERROR "Reschur needs ${what}, which was not found. On Debian, scripts/setup in "
                        "its source installs it; otherwise set ${variable}.")
  endif()
  set_property(GLOBAL APPEND PROPERTY RESCHUR_MISSING "${what}")
endfunction()

# reschur_import(<name> HEADER <file> SUFFIXES <folder>... LIBRARIES <library>... [PREFIX <folder>])
#
# With PREFIX, nothing outside it is taken, and a library's name may begin with trilinos_.
function(reschur_import name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "HEADER;PREFIX" "SUFFIXES;LIBRARIES")
  if(TARGET ReschurDeps::${name})
    return()
  endif()
  if(arg_PREFIX)
    set(headers PATHS ${arg_PREFIX}/include NO_DEFAULT_PATH)
    set(libraries PATHS ${arg_PREFIX} PATH_SUFFIXES lib/${CMAKE_LIBRARY_ARCHITECTURE} lib lib64
                  NO_DEFAULT_PATH)
    set(place " in ${arg_PREFIX}")
  endif()
  find_path(RESCHUR_${name}_INCLUDE_DIR NAMES ${arg_HEADER} PATH_SUFFIXES ${arg_SUFFIXES} ${headers})
  reschur_require(RESCHUR_${name}_INCLUDE_DIR "the header ${arg_HEADER} of ${name}${place}")
  add_library(ReschurDeps::${name} INTERFACE IMPORTED GLOBAL)
  target_include_directories(ReschurDeps::${name} INTERFACE ${RESCHUR_${name}_INCLUDE_DIR})
  foreach(library IN LISTS arg_LIBRARIES)
    string(REGEX REPLACE "^trilinos_" "" plain ${library})
    find_library(RESCHUR_${library}_LIBRARY NAMES ${library} ${plain} ${libraries})
    reschur_require(RESCHUR_${library}_LIBRARY "the library ${library}${place}")
    target_link_libraries(ReschurDeps::${name} INTERFACE ${RESCHUR_${library}_LIBRARY})
  endforeach()
endfunction()
