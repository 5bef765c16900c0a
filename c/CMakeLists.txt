reschur_add_layer(c SOURCES reschur.cpp PRIVATE Reschur::plugins Reschur::io)
target_compile_definitions(reschur_c PRIVATE RESCHUR_VERSION="${PROJECT_VERSION}")
# Its users need no C++ compiler.
set_property(TARGET reschur_c PROPERTY INTERFACE_COMPILE_FEATURES "")

file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(reschur.pc.in reschur.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/reschur.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
