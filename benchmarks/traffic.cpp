// Preloaded into each rank, it counts what MPI's C interface is asked to send, by this project and
// by hypre. At the end it appends a line to the file that RESCHUR_TRAFFIC names: the reductions,
// the other collective calls, and the number and the bytes of the messages to single ranks.

#include <mpi.h>

#include <cstdlib>
#include <fstream>

namespace {

long reductions = 0;
long collectives = 0;
long messages = 0;
long bytes = 0;

void count_message(int count, MPI_Datatype type) {
  int size = 0;
  PMPI_Type_size(type, &size);
  ++messages;
  bytes += static_cast<long>(count) * size;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
int MPI_Allreduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  ++reductions;
  return PMPI_Allreduce(from, to, count, type, op, comm);
}

int MPI_Bcast(void* items, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  ++collectives;
  return PMPI_Bcast(items, count, type, root, comm);
}

int MPI_Alltoall(const void* from, int from_count, MPI_Datatype from_type, void* to, int to_count,
                 MPI_Datatype to_type, MPI_Comm comm) {
  ++collectives;
  return PMPI_Alltoall(from, from_count, from_type, to, to_count, to_type, comm);
}

int MPI_Isend(const void* items, int count, MPI_Datatype type, int rank, int tag, MPI_Comm comm,
              MPI_Request* request) {
  count_message(count, type);
  return PMPI_Isend(items, count, type, rank, tag, comm, request);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

int MPI_Finalize() {
  if (const char* path = std::getenv("RESCHUR_TRAFFIC")) {
    std::ofstream(path, std::ios::app)
        << reductions << ' ' << collectives << ' ' << messages << ' ' << bytes << '\n';
  }
  return PMPI_Finalize();
}
