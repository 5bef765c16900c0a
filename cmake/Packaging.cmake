# The installed CMake package, and the Debian package.

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/Reschur)
install(TARGETS reschur_all EXPORT ReschurTargets)
install(EXPORT ReschurTargets NAMESPACE Reschur:: DESTINATION ${package_dir})
if(RESCHUR_HAS_TRILINOS)
  install(EXPORT ReschurTrilinosTargets NAMESPACE Reschur:: DESTINATION ${package_dir})
endif()
configure_package_config_file(cmake/ReschurConfig.cmake.in ReschurConfig.cmake
                              INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(ReschurConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/ReschurConfig.cmake
              ${PROJECT_BINARY_DIR}/ReschurConfigVersion.cmake cmake/ReschurImport.cmake
              cmake/ReschurTrilinos.cmake
        DESTINATION ${package_dir})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/reschur)
install(DIRECTORY docs examples DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/reschur)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_NAME reschur)
  set(CPACK_PACKAGE_CONTACT "The Reschur maintainers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS ${CMAKE_LIBRARY_OUTPUT_DIRECTORY})
  if(RESCHUR_HAS_MPI)
    # MPI cannot start without its launcher's files, even on one rank.
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin")
  endif()
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS
      "libtrilinos-tpetra-dev, libtrilinos-belos-dev, libtrilinos-teuchos-dev, \
libtrilinos-kokkos-dev, libtrilinos-kokkos-kernels-dev, libopenmpi-dev")
  include(CPack)
endif()
