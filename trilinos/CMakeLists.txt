reschur_add_layer(trilinos SOURCES numbering.cpp own_seed.cpp trilinos.cpp USES plugins EXPORT ReschurTrilinosTargets)
target_link_libraries(reschur_trilinos PUBLIC ReschurDeps::belos ReschurDeps::tpetra)
