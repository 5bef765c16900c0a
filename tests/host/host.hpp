#pragma once

#include <filesystem>

#include "ordering/orders.hpp"
#include "reschur/io/generators.hpp"
#include "support/support.hpp"

namespace reschur::test {

inline Result solve_alone(const Problem& problem, const std::string& yaml) {
  return Solver(Config::from_yaml(yaml), make_registry()).solve(problem);
}

inline std::string with_backend(const std::string& name, const std::string& threads = "1") {
  return "{threads: " + threads +
         ", preconditioner: {type: low_rank, factorization: {type: " + name + "}}}";
}

/// Large enough for METIS to cut it several times.
inline SparseGraph mesh_graph() {
  CompressedMatrix lower;
  const CompressedMatrix q = generate("OBSTACLE3D", 1000).q;
  for (Index j = 0; j < q.lines(); lower.end_line(), ++j) {
    for (Index p = q.starts[j]; p < q.starts[j + 1]; ++p) {
      if (q.indices[p] >= j) lower.append(q.indices[p], q.values[p]);
    }
  }
  return SparseGraph(lower);
}

inline std::ptrdiff_t running_threads() {
  return std::distance(std::filesystem::directory_iterator("/proc/self/task"), {});
}

}  // namespace reschur::test
