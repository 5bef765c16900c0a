reschur_add_layer(
  ipm
  SOURCES auxiliary.cpp certificates.cpp convexity.cpp entry_check.cpp interior_point.cpp
          journal.cpp judge.cpp log_scaling.cpp measures.cpp model.cpp newton.cpp polish.cpp
          postsolve.cpp presolve.cpp regularizer.cpp run.cpp scaling.cpp solver.cpp
          starting_point.cpp state.cpp warm_start.cpp
  USES core krylov)
