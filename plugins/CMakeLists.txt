reschur_add_layer(
  plugins
  SOURCES loader.cpp
  USES core factorization preconditioners krylov ipm
  PRIVATE Boost::filesystem ${CMAKE_DL_LIBS})

add_library(reschur_sample_rule MODULE sample/largest_change.cpp)
target_link_libraries(reschur_sample_rule PRIVATE Reschur::preconditioners)
install(TARGETS reschur_sample_rule LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/reschur)
