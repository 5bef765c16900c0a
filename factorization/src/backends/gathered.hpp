#pragma once

#include <memory>

#include "reschur/factorization/factorization.hpp"

namespace reschur {

/// The sum of all ranks' pieces on the root; empty elsewhere. Collective.
SymmetricMatrix gather_matrix(const SymmetricMatrix& matrix);

/// Gathers `count` vectors on the root, calls work(whole vectors) on every rank, and spreads the
/// root's results back. `buffer` is scratch space. Collective.
template <class Work>
void with_whole_vectors(const Layout& layout, std::span<double> vectors, Index count,
                        std::vector<double>& buffer, Work work) {
  if (!layout.communicator().is_distributed()) return work(vectors);
  const std::size_t local = layout.size();
  const std::size_t whole = layout.communicator().is_root() ? layout.global_size() : 0;
  buffer.resize(whole * count);
  const std::span<double> all(buffer);
  for (Index k = 0; k < count; ++k) {
    layout.gather(vectors.subspan(k * local, local), all.subspan(k * whole, whole));
  }
  work(all);
  for (Index k = 0; k < count; ++k) {
    layout.scatter(all.subspan(k * whole, whole), vectors.subspan(k * local, local));
  }
}

/// Makes a serial back end work on several ranks, by running it on the root.
std::unique_ptr<Factorization> on_root(std::unique_ptr<Factorization> serial);

}  // namespace reschur
