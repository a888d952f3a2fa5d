// All that the core knows. It is plain data: only the holder of the turn (turn.h) touches it.
// A handler that holds the turn changes values in place; it never allocates, frees or resizes.
#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/event_queue.h"
#include "core/wake_pipe.h"

namespace sig {

// One JavaScript thread that has loaded the package.
struct Thread {
  WakePipe loopPipe;  // watched by its event loop
  WakePipe waitPipe;  // watched by a blocking wait
  bool waiting = false;
  SignalSet blocked = 0;
  SignalSet awaited = 0;  // by sigwait
  std::uint64_t deliveries = 0;
};

// What an AtomicLoop adds to a receiver.
struct Loop {
  bool holdsListeners = false;
  bool forceOnRepeat = false;
  bool exitBySignal = false;
  std::optional<Nanoseconds> deadline;  // counted from the first signal
  std::string notice;

  std::optional<Event> first;
  SignalSet seen = 0;
  std::array<Nanoseconds, NSIG> seenAt{};
};

// The order is that of `ReceiverKind` in lib/core/binding.ts.
enum class ReceiverKind { Queue, Loop, Pool, Action };

// Someone in JavaScript to whom signals are delivered.
struct Receiver {
  std::int64_t id = 0;
  Thread* thread = nullptr;
  ReceiverKind kind = ReceiverKind::Queue;
  SignalSet signals = 0;  // what it subscribes to; an action's receiver subscribes to nothing
  EventQueue queue;
  bool paused = false;  // its events are not offered to the dispatcher
  double priority = 0;
  Loop loop;
};

// The order is that of `ActionKind` in lib/core/binding.ts.
enum class ActionKind { Default, Ignore, Script, Native };

// The bits are those of lib/posix/constants.ts.
enum ActionFlag {
  kRestart = 1,
  kResetHand = 2,
  kNoDefer = 4,
  kNoChildStop = 8,
  kOnStack = 16,
  kSigInfo = 32,
};

// Another library's handler.
struct NativeHandler {
  void* function = nullptr;
  bool takesInfo = false;
};

struct Action {
  ActionKind kind = ActionKind::Default;
  int flags = 0;
  SignalSet mask = 0;
  Receiver* receiver = nullptr;  // for Script
  NativeHandler native;          // for Native
  Thread* setBy = nullptr;
};

struct Actions {
  Action original;  // what the signal does without us
  // At most one per thread, the latest last, so that a worker can give its own back.
  std::vector<Action> set;

  Action& current() { return set.empty() ? original : set.back(); }
};

struct State {
  std::vector<std::unique_ptr<Thread>> threads;
  std::vector<std::unique_ptr<Receiver>> receivers;
  std::array<Actions, NSIG> actions;
  Thread* main = nullptr;  // null until the main thread loads the package
  bool exiting = false;

  EventQueue pending;
  std::uint64_t sequence = 0;
  SignalSet pool = 0;  // SignalHandler's catches
  bool anyLoopInterrupted = false;

  // Summaries of `threads` and `receivers`, kept by `summarize`.
  SignalSet blocked = 0;
  SignalSet awaited = 0;
  SignalSet subscribed = 0;
  SignalSet inLoops = 0;
  SignalSet heldByLoops = 0;  // from listeners

  // Summaries of `actions`, kept by `summarizeAction`.
  SignalSet acted = 0;    // some thread's action differs from the original
  SignalSet handled = 0;  // of those, the current one is not SIG_DFL
  SignalSet interrupting = 0;
  SignalSet onStack = 0;
  SignalSet ignored = 0;

  // The signals that need our handler. SIGCONT cancels a pending stop, so it must be seen too.
  SignalSet used() const {
    const SignalSet cancels = (blocked & kStopRequests) != 0 ? only(SIGCONT) : 0;
    return blocked | awaited | subscribed | acted | cancels;
  }
};

// Never destroyed: a signal may arrive while the process runs its destructors.
extern State& state;

// The word that JavaScript polls. It changes whenever a poll might answer differently, and it is
// always even, which leaves JavaScript the odd values to mean "never seen".
extern std::atomic<std::int32_t> changeWord;

// These are async-signal-safe.
inline void bumpWord() { changeWord.fetch_add(2); }
void announce();              // bumps the word and wakes the blocking waits
void notify(Thread& thread);  // also wakes that thread's event loop
void summarize();
void summarizeAction(int signo);

}  // namespace sig
