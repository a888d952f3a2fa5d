// All that the handler shares with ordinary code, beside the inbox. Every field is an atomic, and
// the holder of the lock writes it unless its comment says otherwise.
#pragma once

#include <array>
#include <atomic>

#include "handler/signal_set.h"
#include "handler/waker.h"

namespace sig {

// The kernel passes all three arguments to every handler, whether or not it declares them.
using HandlerFunction = void (*)(int, siginfo_t*, void*);

// One JavaScript thread. Slots are never freed; a later thread takes a vacant one.
struct Slot {
  std::atomic<Slot*> next{nullptr};
  std::atomic<SignalSet> cares{0};  // the signals for which its event loop is woken
  Waker eventLoop;
  Waker blockingWait;
  std::atomic<bool> waiting{false};  // written by its thread
};

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the word has a cache line of its own
struct Board {
  // What JavaScript polls. Anyone adds 2 when a poll might answer differently, which leaves
  // JavaScript the odd values to mean "never seen".
  alignas(128) std::atomic<std::int32_t> word{0};
  alignas(128) std::atomic<Slot*> slots{nullptr};
  Waker keeper;

  // The routes: what the handler does with each signal. delivery/routes.cc works them out.
  std::atomic<SignalSet> unwanted{0};           // take the default action
  std::atomic<SignalSet> once{0};               // its action has SA_RESETHAND
  std::atomic<SignalSet> spent{0};              // in `once`, and has arrived; the handler sets it
  std::atomic<SignalSet> unwantedWhenSpent{0};  // `unwanted`, for a signal that is `spent`
  std::atomic<SignalSet> canWait{0};            // delivery can wait, so the keeper may sleep
  std::array<std::atomic<HandlerFunction>, NSIG> chain{};  // another handler to call as well
  std::atomic<bool> chainSkipsChildStops{false};
  std::atomic<int> deciding{0};  // how many handlers are following the routes; they write it

  // The handlers that are called at once, even for a signal that is blocked.
  std::atomic<void (*)(int)> libuv{nullptr};  // for SIGCHLD
  std::atomic<HandlerFunction> profiler{nullptr};

  // For restoring the terminal before a death.
  std::atomic<HandlerFunction> runtimeExit{nullptr};  // Node's own handler for INT and TERM
  std::atomic<int (*)()> resetRawMode{nullptr};       // libuv's, if Node's handler cannot be used

  // For os/realtime_order.h.
  std::atomic<SignalSet> steered{0};
  std::array<std::atomic<int>, NSIG> nudges{};  // nudges on their way; the handler counts them down
};

extern Board board;

// Changes the word, and wakes the threads that sleep until it changes.
inline void announce() {
  board.word.fetch_add(2);
  for (Slot* slot = board.slots.load(); slot != nullptr; slot = slot->next.load()) {
    if (slot->waiting.load()) slot->blockingWait.wake();
  }
}

}  // namespace sig
