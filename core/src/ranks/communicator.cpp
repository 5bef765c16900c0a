#include "reschur/core/communicator.hpp"

#include <mpi.h>

#include <new>
#include <numeric>

#include "reschur/core/error.hpp"

namespace reschur {
namespace {

/// An MPI type of `size` bytes, so that counts stay far from the limit of an int.
class ItemType {
 public:
  explicit ItemType(std::size_t size) {
    MPI_Type_contiguous(static_cast<int>(size), MPI_BYTE, &type_);
    MPI_Type_commit(&type_);
  }
  ~ItemType() { MPI_Type_free(&type_); }
  ItemType(const ItemType&) = delete;
  ItemType& operator=(const ItemType&) = delete;
  MPI_Datatype get() const { return type_; }

 private:
  MPI_Datatype type_{};
};

std::vector<int> offsets(const std::vector<int>& counts) {
  std::vector<int> result(counts.size() + 1, 0);
  std::partial_sum(counts.begin(), counts.end(), result.begin() + 1);
  return result;
}

void reduce(const Communicator& communicator, std::span<double> values, MPI_Op operation) {
  if (!communicator.is_distributed() || values.empty()) return;
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, operation,
                MPI_Comm_f2c(communicator.handle()));
}

}  // namespace

Communicator::Communicator(int handle) : handle_(handle) {
  MPI_Comm_rank(MPI_Comm_f2c(handle), &rank_);
  MPI_Comm_size(MPI_Comm_f2c(handle), &size_);
}

void Communicator::sum(std::span<double> values) const { reduce(*this, values, MPI_SUM); }
void Communicator::max(std::span<double> values) const { reduce(*this, values, MPI_MAX); }

double Communicator::sum(double value) const {
  if (is_distributed()) sum({&value, 1});
  return value;
}

double Communicator::max(double value) const {
  if (is_distributed()) max({&value, 1});
  return value;
}

void Communicator::agree(const std::function<void()>& work) const {
  enum class Failure { none, stopped, memory, error };
  Failure failure = Failure::none;
  std::string message;
  try {
    work();
  } catch (const Stopped&) {
    failure = Failure::stopped;
  } catch (const std::bad_alloc&) {
    failure = Failure::memory;
  } catch (const std::exception& error) {
    failure = Failure::error;
    message = error.what();
  }
  const int first = static_cast<int>(min(failure == Failure::none ? size_ : rank_));
  if (first == size_) return;
  failure = broadcast_value(failure, first);
  if (failure == Failure::stopped) throw Stopped();
  if (failure == Failure::memory) throw std::bad_alloc();
  throw Error(broadcast_text(message, first));
}

std::string Communicator::broadcast_text(const std::string& text, int root) const {
  if (!is_distributed()) return text;
  std::vector<char> letters(text.begin(), text.end());
  broadcast(letters, root);
  return {letters.begin(), letters.end()};
}

void Communicator::broadcast_bytes(void* items, std::size_t count, std::size_t item_size,
                                   int root) const {
  if (!is_distributed() || count == 0) return;
  MPI_Bcast(items, static_cast<int>(count), ItemType(item_size).get(), root, MPI_Comm_f2c(handle_));
}

void Communicator::exchange_bytes(const void* sent, const std::vector<int>& counts,
                                  std::size_t item_size,
                                  const std::function<void*(std::size_t)>& allocate) const {
  MPI_Comm comm = MPI_Comm_f2c(handle_);
  std::vector<int> received_counts(size_);
  MPI_Alltoall(counts.data(), 1, MPI_INT, received_counts.data(), 1, MPI_INT, comm);
  const std::vector<int> received_offsets = offsets(received_counts);
  void* received = nullptr;
  agree([&] { received = allocate(received_offsets.back()); });
  const ItemType type(item_size);
  MPI_Alltoallv(sent, counts.data(), offsets(counts).data(), type.get(), received,
                received_counts.data(), received_offsets.data(), type.get(), comm);
}

}  // namespace reschur
