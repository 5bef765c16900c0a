#pragma once

#include <algorithm>
#include <climits>
#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace reschur {

/// The ranks that share a problem. Every function but the accessors is collective, and gives all
/// ranks the same answer. On one rank none of them calls MPI.
class Communicator {
 public:
  /// This process alone. MPI need not be initialised.
  Communicator() = default;
  /// The communicator whose MPI_Comm_c2f() is `handle`. The caller keeps it alive.
  explicit Communicator(int handle);

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }
  bool is_distributed() const { return size_ > 1; }
  /// The argument of MPI_Comm_f2c(). Meaningful when is_distributed().
  int handle() const { return handle_; }

  void sum(std::span<double> values) const;
  void max(std::span<double> values) const;
  double sum(double value) const;
  double max(double value) const;
  double min(double value) const { return -max(-value); }
  bool any(bool value) const { return max(value ? 1.0 : 0.0) > 0; }

  /// Runs `work`, which may communicate through this class and the layers built on it. If it throws
  /// on some rank, every rank throws the first such rank's exception, as Stopped, std::bad_alloc or
  /// else Error.
  void agree(const std::function<void()>& work) const;

  /// Replaces `items` by the root's. T is trivially copyable, here and below.
  template <class T>
  void broadcast(std::vector<T>& items, int root = 0) const {
    items.resize(broadcast_value(items.size(), root));
    broadcast_bytes(items.data(), items.size(), sizeof(T), root);
  }
  template <class T>
  T broadcast_value(T value, int root = 0) const {
    broadcast_bytes(&value, 1, sizeof(T), root);
    return value;
  }
  std::string broadcast_text(const std::string& text, int root = 0) const;

  /// Sends outgoing[r] to rank r, and returns what was sent here, in the senders' order.
  template <class T>
  std::vector<T> exchange(std::vector<std::vector<T>> outgoing) const {
    if (!is_distributed()) return std::move(outgoing[0]);
    std::vector<T> sent;
    std::vector<int> counts;
    for (const auto& items : outgoing) {
      sent.insert(sent.end(), items.begin(), items.end());
      counts.push_back(static_cast<int>(std::min<std::size_t>(items.size(), INT_MAX)));
    }
    std::vector<T> received;
    exchange_bytes(sent.data(), counts, sizeof(T), [&](std::size_t count) -> void* {
      received.resize(count);
      return received.data();
    });
    return received;
  }

  /// Every rank's items, in rank order, on the root; nothing on the others.
  template <class T>
  std::vector<T> gather(std::vector<T> items) const {
    std::vector<std::vector<T>> outgoing(size_);
    outgoing[0] = std::move(items);
    return exchange(std::move(outgoing));
  }
  /// Every rank's items, in rank order, on all ranks.
  template <class T>
  std::vector<T> gather_all(std::vector<T> items) const {
    std::vector<T> all = gather(std::move(items));
    broadcast(all);
    return all;
  }

 private:
  void broadcast_bytes(void* items, std::size_t count, std::size_t item_size, int root) const;
  void exchange_bytes(const void* sent, const std::vector<int>& counts, std::size_t item_size,
                      const std::function<void*(std::size_t)>& allocate) const;

  int handle_ = 0;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace reschur
