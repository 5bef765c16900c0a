#ifdef RESCHUR_HAS_MPI
#include <mpi.h>
#endif
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include "reschur/core/mpi_session.hpp"
#include "support/support.hpp"

/// With --split, the even and the odd ranks each run the tests, in reverse order of rank.
int main(int argc, char** argv) {
  const reschur::MpiSession mpi;
  ::testing::InitGoogleMock(&argc, argv);
  reschur::test::ranks() = mpi.world();
#ifdef RESCHUR_HAS_MPI
  if (argc > 1 && std::string_view(argv[1]) == "--split") {
    MPI_Comm half = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, mpi.world().rank() % 2, -mpi.world().rank(), &half);
    reschur::test::ranks() = reschur::Communicator(MPI_Comm_c2f(half));
  }
#endif
  const int status = RUN_ALL_TESTS();
#ifdef __SANITIZE_ADDRESS__
  // At exit Open MPI has unloaded its components, and their leaks could not be told from ours.
  __lsan_do_leak_check();
#endif
  return status;
}
