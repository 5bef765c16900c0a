reschur_add_layer(
  io
  SOURCES generators.cpp log_text.cpp lp_reader.cpp lp_tokens.cpp lp_writer.cpp model_builder.cpp model_file.cpp
          mps_fields.cpp mps_reader.cpp mps_sections.cpp mps_writer.cpp output_file.cpp plot.cpp report.cpp result_file.cpp warm_start.cpp
          stand_ins.cpp writable_names.cpp
  USES core ipm
  PRIVATE Boost::iostreams nlohmann_json::nlohmann_json)
# GCC 12 sees overlapping copies in plain std::string concatenation.
target_compile_options(reschur_io PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
