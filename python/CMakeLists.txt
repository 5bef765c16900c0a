find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir OUTPUT_VARIABLE pybind11_hint
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(pybind11 2.13 REQUIRED CONFIG HINTS ${pybind11_hint})

pybind11_add_module(reschur_python NO_EXTRAS batches.cpp module.cpp problems.cpp results.cpp)
target_link_libraries(reschur_python PRIVATE Reschur::reschur)
target_compile_definitions(reschur_python PRIVATE RESCHUR_VERSION="${PROJECT_VERSION}")
set_target_properties(
  reschur_python PROPERTIES OUTPUT_NAME _core INSTALL_RPATH "$ORIGIN/lib"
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
  set_property(TARGET reschur PROPERTY INSTALL_RPATH "$ORIGIN/../lib")
  install(TARGETS reschur DESTINATION reschur/bin COMPONENT python)
  install(PROGRAMS launcher.py DESTINATION ${SKBUILD_SCRIPTS_DIR} RENAME reschur COMPONENT python)
else()
  # With these, the build folder's python/ can go on PYTHONPATH.
  foreach(file __init__.py _batch.py _config.py _conflict.py _derivatives.py _layer.py _problem.py
               _reshape.py _result.py _solve_qp.py _solver.py _stacks.py cvxpy.py jax.py qpsolvers.py
               torch.py)
    configure_file(reschur/${file} ${PROJECT_BINARY_DIR}/python/reschur/${file} COPYONLY)
  endforeach()
endif()
