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
    frontal/front.cpp
    frontal/fronts.cpp
    frontal/small_cholesky.cpp
    multigrid/boomeramg.cpp
    multigrid/multigrid.cpp
    multigrid/sum_rows.cpp
    ordering/dissection.cpp
    ordering/fill_guess.cpp
    ordering/graph.cpp
    ordering/least_fill.cpp
    ordering/ordering.cpp
    precision/deflation.cpp
    precision/precision.cpp
    precision/single_copy.cpp
    supernodal/dense_cholesky.cpp
    supernodal/panel_factor.cpp
    supernodal/panel_kernels.cpp
    supernodal/panel_solver.cpp
    supernodal/panel_updates.cpp
    supernodal/panels.cpp
    supernodal/signed_cholesky.cpp
    supernodal/triangular_tiles.cpp
    symbolic/elimination_tree.cpp
    symbolic/panel_pattern.cpp
    symbolic/schedule.cpp
    symbolic/supernodes.cpp
  USES core
  PRIVATE ReschurDeps::amesos2 ReschurDeps::tpetra ReschurDeps::cholmod ReschurDeps::mumps
          ReschurDeps::hypre ReschurDeps::openblas OpenMP::OpenMP_CXX)
set_source_files_properties(src/frontal/front.cpp src/supernodal/panel_kernels.cpp
                            PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
