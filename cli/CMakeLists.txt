add_executable(reschur ampl.cpp arguments.cpp describe.cpp info.cpp log.cpp main.cpp models.cpp
                       replay.cpp run_spectra.cpp solve.cpp spectrum.cpp)
target_compile_definitions(reschur PRIVATE RESCHUR_VERSION="${PROJECT_VERSION}")
target_link_libraries(reschur PRIVATE Reschur::io Reschur::plugins Boost::program_options fmt::fmt
                                      nlohmann_json::nlohmann_json)
install(TARGETS reschur)
