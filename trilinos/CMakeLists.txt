reschur_add_layer(
  trilinos
  SOURCES kkt_solver.cpp matrices.cpp mesh.cpp numbering.cpp own_seed.cpp solver.cpp to_config.cpp
  USES plugins
  EXPORT ReschurTrilinosTargets)
target_link_libraries(reschur_trilinos PUBLIC ReschurDeps::belos ReschurDeps::tpetra)
# Tpetra's headers take most of each file's compile time.
set_target_properties(reschur_trilinos PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
