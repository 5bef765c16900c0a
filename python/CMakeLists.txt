find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module NumPy)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_hint
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind 3.1 REQUIRED CONFIG HINTS ${nanobind_hint})

# In a wheel for the stable ABI, the part of nanobind that depends on Python's version is left to a
# package of its own. With that part, the module could serve 3.12 and later only.
if(SKBUILD_SABI_VERSION)
  set(split BACKEND_MODULE nanobind_backend)
endif()
set(CMAKE_UNITY_BUILD OFF)
nanobind_add_module(reschur_python ${split} NB_DOMAIN reschur NB_SUPPRESS_WARNINGS NOMINSIZE NOSTRIP
                    PROTECT_STACK arrays.cpp batches.cpp module.cpp problems.cpp results.cpp)
if(TARGET nanobind-static-ps)
  # It is not ours to warn about, or to lint.
  target_compile_options(nanobind-static-ps PRIVATE -w)
  set_target_properties(nanobind-static-ps PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endif()
target_link_libraries(reschur_python PRIVATE Reschur::reschur Python::NumPy)
target_compile_definitions(reschur_python PRIVATE RESCHUR_VERSION="${PROJECT_VERSION}")
set_target_properties(
  reschur_python PROPERTIES OUTPUT_NAME _core INSTALL_RPATH ${own_folder}/lib UNITY_BUILD ON
                            LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/reschur)

if(SKBUILD)
  install(TARGETS reschur_python DESTINATION reschur COMPONENT python)
  # A wheel cannot hold symbolic links, so each library goes in under the name that is loaded.
  foreach(layer core factorization preconditioners krylov ipm plugins io)
    set_property(TARGET reschur_${layer} PROPERTY VERSION ${PROJECT_VERSION_MAJOR})
    install(TARGETS reschur_${layer} LIBRARY DESTINATION reschur/lib COMPONENT python NAMELINK_SKIP)
  endforeach()
  if(TARGET reschur_muelu)
    install(TARGETS reschur_muelu LIBRARY DESTINATION reschur/lib COMPONENT python)
  endif()
  set_property(TARGET reschur PROPERTY INSTALL_RPATH ${own_folder}/../lib)
  install(TARGETS reschur DESTINATION reschur/bin COMPONENT python)
  install(PROGRAMS launcher.py DESTINATION ${SKBUILD_SCRIPTS_DIR} RENAME reschur COMPONENT python)
else()
  # With these, the build folder's python/ can go on PYTHONPATH.
  file(GLOB_RECURSE files RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS reschur/*.py)
  foreach(file IN LISTS files)
    configure_file(${file} ${PROJECT_BINARY_DIR}/python/${file} COPYONLY)
  endforeach()
endif()
