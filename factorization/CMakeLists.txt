reschur_add_layer(
  factorization
  SOURCES amesos2.cpp builtin.cpp cholmod.cpp deflation.cpp gathered.cpp incomplete.cpp ldl.cpp mumps.cpp
          ordering.cpp panel_factor.cpp panel_kernels.cpp panel_solver.cpp panels.cpp precision.cpp
          signed_cholesky.cpp simplicial.cpp single_copy.cpp
  USES core
  PRIVATE ReschurDeps::amesos2 ReschurDeps::tpetra ReschurDeps::cholmod ReschurDeps::mumps
          ReschurDeps::openblas OpenMP::OpenMP_CXX)
set_source_files_properties(src/panel_kernels.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
