add_executable(reschur arguments.cpp describe.cpp info.cpp log.cpp main.cpp models.cpp solve.cpp
                       spectra.cpp spectrum.cpp)
target_compile_definitions(reschur PRIVATE RESCHUR_VERSION="${PROJECT_VERSION}")
target_link_libraries(reschur PRIVATE Reschur::io Reschur::plugins Boost::program_options fmt::fmt
                                      Eigen3::Eigen nlohmann_json::nlohmann_json ReschurDeps::openblas)
install(TARGETS reschur)
