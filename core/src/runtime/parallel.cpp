#include "reschur/core/parallel.hpp"

#include <atomic>
#include <chrono>
#include <csignal>
#include <memory>
#include <thread>
#include <utility>
#include <vector>
#include "reschur/core/host/guest.hpp"
#include "reschur/core/host/openmp.hpp"
#include "reschur/core/large_array.hpp"

namespace reschur {
namespace {

/// Polls before the first yield: some microseconds, about what a system call would cost.
constexpr int busy_polls = 4000;
/// The longest usual gap between two tasks of a solve. Empirical: with less, helpers sleep and are
/// late for the next task, and with more they keep a processor busy after the last.
constexpr std::chrono::microseconds longest_task_gap{3000};

/// Waits for `ready`. It keeps the processor for some microseconds, and then offers it to others.
/// False if that has taken longer than `limit`.
template <class Ready>
bool spin(Ready ready, std::chrono::microseconds limit) {
  for (int k = 0; k < busy_polls; ++k) {
    if (ready()) return true;
  }
  const auto start = std::chrono::steady_clock::now();
  while (!ready()) {
    if (std::chrono::steady_clock::now() - start > limit) return false;
    std::this_thread::yield();
  }
  return true;
}

/// One helper thread's mailbox. An offered task belongs to whichever thread claims it first.
/// On separate cache lines, mailboxes do not slow each other's polling.
struct alignas(cache_line) Mailbox {
  enum State { idle, offered, claimed, closed };

  void try_to_run() {
    State expected = offered;
    if (!state.compare_exchange_strong(expected, claimed)) return;
    task(context, index);
    post(idle);
  }

  void post(State next) {
    state = next;
    state.notify_all();
  }

  /// Sleeps only after the longest usual gap between two tasks.
  void wait_while(State current) const {
    if (!spin([&] { return state != current; }, longest_task_gap)) state.wait(current);
  }

  void serve() {
    if (openmp::runs_blas()) openmp::exchange_threads(1);
    for (State seen = state; seen != closed; seen = state) {
      seen == offered ? try_to_run() : wait_while(seen);
    }
  }

  std::atomic<State> state = idle;
  void (*task)(void*, int) = nullptr;
  void* context = nullptr;
  int index = 0;
};

/// The helpers of one calling thread. They are detached, and a forked child starts its own.
class Team {
 public:
  ~Team() {
    for (const auto& mailbox : mailboxes_) mailbox->post(Mailbox::closed);
  }

  void run(int count, void (*task)(void*, int), void* context) {
    if (std::exchange(fork_depth_, fork_depth()) != fork_depth()) mailboxes_.clear();
    while (std::ssize(mailboxes_) < count - 1) add_helper();
    for (int k = 1; k < count; ++k) {
      Mailbox& mailbox = *mailboxes_[k - 1];
      mailbox.task = task;
      mailbox.context = context;
      mailbox.index = k;
      mailbox.post(Mailbox::offered);
    }
    task(context, 0);
    for (int k = 1; k < count; ++k) mailboxes_[k - 1]->try_to_run();
    for (int k = 1; k < count; ++k) mailboxes_[k - 1]->wait_while(Mailbox::claimed);
  }

 private:
  void add_helper() {
    const auto& mailbox = mailboxes_.emplace_back(std::make_shared<Mailbox>());
    // A helper inherits the mask, so that the host's signals go to the host's own threads.
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGPROF}) sigdelset(&all, fault);
    pthread_sigmask(SIG_BLOCK, &all, &previous);
    try {
      std::thread([mailbox] { mailbox->serve(); }).detach();
    } catch (const std::exception&) {  // The caller will do this helper's tasks.
    }
    pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  }

  std::vector<std::shared_ptr<Mailbox>> mailboxes_;
  int fork_depth_ = 0;
};

thread_local int allowed_loop_threads = 1;

}  // namespace

void detail::run_tasks(int count, void (*task)(void*, int), void* context) {
  thread_local Team team;
  const LoopThreads nested(1);
  team.run(count, task, context);
}

LoopThreads::LoopThreads(int threads) : previous_(std::exchange(allowed_loop_threads, threads)) {}
LoopThreads::~LoopThreads() { allowed_loop_threads = previous_; }
int LoopThreads::current() { return allowed_loop_threads; }

}  // namespace reschur
