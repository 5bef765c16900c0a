reschur_add_layer(
  factorization
  SOURCES
    backends/amesos2.cpp
    backends/cholmod.cpp
    backends/diagonal.cpp
    backends/gathered.cpp
    backends/incomplete.cpp
    backends/ldl.cpp
    backends/mumps.cpp
    backends/simplicial.cpp
    builtin.cpp
    ordering/fill_guess.cpp
    ordering/ordering.cpp
    ordering/paired_pattern.cpp
    precision/deflation.cpp
    precision/precision.cpp
    precision/single_copy.cpp
    supernodal/dense_cholesky.cpp
    supernodal/panel_factor.cpp
    supernodal/panel_kernels.cpp
    supernodal/panel_solver.cpp
    supernodal/panels.cpp
    supernodal/signed_cholesky.cpp
  USES core
  PRIVATE ReschurDeps::amesos2 ReschurDeps::tpetra ReschurDeps::cholmod ReschurDeps::mumps
          ReschurDeps::openblas OpenMP::OpenMP_CXX)
set_source_files_properties(src/supernodal/panel_kernels.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
