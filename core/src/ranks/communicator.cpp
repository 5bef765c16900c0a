#include "reschur/core/communicator.hpp"

#include <algorithm>
#include <limits>
#include <tuple>

#include "ranks/roll_call.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur {
namespace {

int message_count(std::size_t count) {
  if (count >= std::numeric_limits<int>::max()) {
    throw Error(
        "a message between ranks would have 2147483647 items or more, which MPI cannot count");
  }
  return static_cast<int>(count);
}

/// A few values travel with the roll call, and more follow it.
void reduce_values(const Communicator& ranks, std::span<double> values,
                   std::array<double, transport::Roll::width> transport::Roll::*part,
                   void (*reduce_many)(const Communicator&, std::span<double>)) {
  if (!ranks.is_distributed() || values.empty()) return;
  transport::Roll roll;
  if (values.size() > roll_values) {
    message_count(values.size());
    call_roll(ranks, roll);
    return reduce_many(ranks, values);
  }
  std::ranges::copy(values, (roll.*part).begin());
  call_roll(ranks, roll);
  std::copy_n((roll.*part).begin(), values.size(), values.begin());
}

}  // namespace

std::vector<int> offsets_of(const std::vector<int>& counts) {
  std::vector<int> offsets(counts.size() + 1, 0);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    offsets[k + 1] =
        message_count(static_cast<std::size_t>(offsets[k]) + static_cast<unsigned>(counts[k]));
  }
  return offsets;
}

Communicator::Communicator(int handle) : handle_(handle) {
  std::tie(rank_, size_) = transport::place_in(handle);
}

void Communicator::sum(std::span<double> values) const {
  reduce_values(*this, values, &transport::Roll::sums, transport::sum);
}

void Communicator::max(std::span<double> values) const {
  reduce_values(*this, values, &transport::Roll::maxima, transport::max);
}

double Communicator::sum(double value) const {
  if (is_distributed()) sum({&value, 1});
  return value;
}

double Communicator::max(double value) const {
  if (is_distributed()) max({&value, 1});
  return value;
}

void Communicator::agree(const std::function<void()>& work) const {
  auto call = [&] { work(); };
  detail::run_together(
      *this, [](void* context) { (*static_cast<decltype(call)*>(context))(); }, &call,
      detail::Shortage::is_shared);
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
  const int checked = message_count(count);
  check_in(*this);
  transport::broadcast(*this, items, checked, item_size, root);
}

void Communicator::exchange_bytes(const void* sent, const std::vector<int>& counts,
                                  std::size_t item_size,
                                  const std::function<void*(std::size_t)>& allocate) const {
  std::vector<int> offsets;
  std::vector<int> taken_counts;
  std::vector<int> taken_offsets;
  void* taken = nullptr;
  // The root of a gather has far more to hold than the others, and all must learn if it cannot.
  agree([&] {
    offsets = offsets_of(counts);
    taken_counts.resize(size_);
    check_in(*this);
    transport::swap_counts(*this, counts.data(), taken_counts.data());
    taken_offsets = offsets_of(taken_counts);
    taken = allocate(taken_offsets.back());
  });
  transport::swap_items(*this, sent, {counts.data(), offsets.data()}, taken,
                        {taken_counts.data(), taken_offsets.data()}, item_size);
}

}  // namespace reschur
