reschur_add_layer(
  io
  SOURCES
    generators/generators.cpp
    generators/mesh_problems.cpp
    lp/lp_reader.cpp
    lp/lp_tokens.cpp
    lp/lp_writer.cpp
    models/model_builder.cpp
    models/model_file.cpp
    models/stand_ins.cpp
    models/writable_names.cpp
    mps/mps_fields.cpp
    mps/mps_reader.cpp
    mps/mps_sections.cpp
    mps/mps_writer.cpp
    nl/nl_expressions.cpp
    nl/nl_header.cpp
    nl/nl_reader.cpp
    nl/nl_tokens.cpp
    nl/sol_writer.cpp
    results/conflict_text.cpp
    results/log_text.cpp
    results/output_file.cpp
    results/plot.cpp
    results/report.cpp
    results/result_file.cpp
    results/warm_start.cpp
  USES core ipm
  PRIVATE Boost::iostreams nlohmann_json::nlohmann_json)
# GCC 12 sees overlapping copies in plain std::string concatenation.
target_compile_options(reschur_io PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
