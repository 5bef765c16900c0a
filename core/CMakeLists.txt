reschur_add_layer(
  core
  SOURCES communicator.cpp compressed.cpp config.cpp config_yaml.cpp distribute.cpp kkt_system.cpp
          layout.cpp line_reader.cpp machine.cpp mpi_session.cpp options.cpp parallel.cpp registry.cpp resolve.cpp
          sparse_matrix.cpp text.cpp tpetra.cpp unpacker.cpp validate.cpp vector.cpp
  PRIVATE ReschurDeps::tpetra ReschurDeps::openblas Boost::iostreams Threads::Threads yaml-cpp::yaml-cpp)
