// The data that several files of the core share. Only the holder of the lock touches it. Every
// function in state/, coexist/ and loop/ needs the lock, unless its comment says otherwise.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "handler/board.h"
#include "os/enums.h"
#include "os/wake_pipe.h"
#include "state/event_queue.h"
#include "state/right_of_way.h"
#include "state/tally.h"
#include "state/timer.h"

namespace sig {

using ReceiverId = std::int64_t;
using GroupId = std::int64_t;  // JavaScript chooses it; each thread has its own

// A receiver's oldest event of one signal, in the order in which callbacks run.
using DueKey = std::tuple<double /*priority*/, std::uint64_t /*sequence*/, ReceiverId>;

// One JavaScript thread that has loaded the package.
struct Thread {
  explicit Thread(Slot& taken) : slot(taken) {}

  Slot& slot;
  WakePipe loopPipe{slot.eventLoop};
  WakePipe waitPipe{slot.blockingWait};
  bool needsMaintenance = false;  // its event loop is woken for more than running callbacks

  SignalSet masked = 0;                               // by sigprocmask
  SignalSet awaited = 0;                              // by sigwait
  Tally held;                                         // by sections
  std::unordered_map<GroupId, std::uint64_t> groups;  // the keys in `State::groups`
  SignalSet queuesBehind = 0;  // its fair sections wait for these to be delivered

  Tally subscribed;  // by its receivers that have a queue
  Tally inLoops;
  Tally unread;  // the signals with an event in the queue of one of its receivers
  std::array<std::set<DueKey>, NSIG> due;
  SignalSet dueSignals = 0;
  SignalSet running = 0;  // the signal whose callback or listeners it is running
  RightOfWay rightOfWay;
  unsigned pools = 0;
  std::uint64_t lastTermination = 0;  // the sequence number of the last TERMINATE that it took
  std::uint64_t deliveries = 0;

  std::set<void (*)(Thread&)> atLeaving;  // what to call, with the lock held, when a worker ends
};

// What the rule of delivery calls on an AtomicLoop. loop/loop.h has the rest of the loop.
class LoopHooks {
 public:
  virtual ~LoopHooks() = default;

  // The signal has arrived, though a section may still keep it from the loop. Telling a loop of the
  // same arrival again does nothing.
  virtual void alert(const Event& event) = 0;

  // The signal that alerted the loop was discarded, or taken by sigwait.
  virtual void callOff(int signo) = 0;

  // The loop takes the event.
  virtual void interrupt(const Event& event) = 0;
};

// How a receiver changes delivery to others. The role is set while the receiver has no signals.
struct Role {
  bool defersListeners = false;  // `process.on` listeners wait until the receiver lets go
  bool mutesListeners = false;   // listeners never hear what the receiver has taken
  bool isUrgent = false;         // a signal starts something that cannot wait for JavaScript
};

// Someone in JavaScript to whom signals are delivered.
struct Receiver {
  ReceiverId id = 0;
  Thread* thread = nullptr;
  ReceiverKind kind = ReceiverKind::Queue;
  SignalSet signals = 0;   // what it subscribes to; an action's receiver subscribes to nothing
  SignalSet observed = 0;  // a loop that has ended is alerted by these, and does not take them
  unsigned actions = 0;    // how many actions name it
  EventQueue queue;
  bool paused = false;  // its events are not offered to the dispatcher
  double priority = 0;
  // Not 0 while a loop that was not interrupted runs `onEnd`. The number is the loop's key in
  // `Loops::closings`.
  std::uint64_t closingSince = 0;
  Role role;
  std::function<void(const Event&)> onDelivery;  // if set, it gets the events in place of the queue
  std::unique_ptr<LoopHooks> loop;               // null unless it is a loop's
};

struct Action {
  ActionKind kind = ActionKind::Default;
  int flags = 0;
  SignalSet mask = 0;
  Receiver* receiver = nullptr;      // for Script
  HandlerFunction native = nullptr;  // for Native: another library's handler
  Thread* setBy = nullptr;
};

struct Actions {
  Action original;  // what the signal does without us
  // At most one per thread, the latest last, so that a worker can give its own back.
  std::vector<Action> set;

  Action& current() { return set.empty() ? original : set.back(); }
};

// A loop that was not interrupted takes no more signals while it runs `onEnd`. What arrives then
// waits for whoever comes next.
struct Closing {
  SignalSet signals;
  const Thread* thread;
  Nanoseconds beganAt;
};

// What the rule of delivery knows of all AtomicLoops together.
struct Loops {
  // Kept by receivers.h. Each tally counts, by signal, the loops that are as its name says.
  Tally open;
  Tally taking;   // open, and not `closing`
  Tally closing;  // running `onEnd` without having been interrupted
  Tally urgent;   // this and the next two follow the loop's `Role`
  Tally deferring;
  Tally muting;
  Tally observed;  // closed, but a repeat of the signal still kills
  std::set<Receiver*> observers;
  std::map<std::uint64_t, Closing> closings;

  EventQueue passed;        // events that loops have had; delivery/rule.h says more
  SignalSet unalerted = 0;  // signals that may be pending without some loop knowing
  // Events for one loop alone. They wait as signals would.
  std::map<ReceiverId, EventQueue> requested;

  // Set by `loop.interactive`. It sees each arrival first, and returns true for a Ctrl-C that is
  // meant for a child.
  bool (*takeForChild)(const Arrival&) = nullptr;
};

// Keeps new work from starting while the main thread exits for `lingerMs`.
struct ExitGate {
  bool refusesFairSections = false;  // the main thread waits for a moment with no section open
  // Once the main thread has found that moment, other threads start no loop or section until this
  // time.
  Nanoseconds shutUntil = 0;
};

struct State {
  std::vector<std::unique_ptr<Thread>> threads;
  Thread* main = nullptr;  // null until the main thread loads the package
  Loops loops;
  ExitGate exitGate;

  // Every arrival is pending first, if only for a moment, so none overtakes another of its signal.
  EventQueue pending;
  std::uint64_t sequence = 0;
  // Groups, receivers and closings are numbered from this one counter, so any two can be ordered.
  std::uint64_t lastOpened = 0;
  // The signals of interval timers that ended with their worker, whose last tick may be on its way.
  SignalSet lastTicks = 0;

  // Kept by blocks.h.
  std::map<std::uint64_t, SignalSet> groups;  // the open sections, numbered as they opened
  Tally held;
  Tally masked;
  Tally awaited;

  // Kept by receivers.h.
  std::unordered_map<ReceiverId, Receiver> receivers;
  std::array<std::map<ReceiverId, Receiver*>, NSIG> subscribers;
  Tally subscribed;
  unsigned pools = 0;

  // Kept by actions.h.
  std::array<Actions, NSIG> actions;
  SignalSet acted = 0;    // some thread's action differs from the original
  SignalSet handled = 0;  // the current action is neither the original nor SIG_DFL
  SignalSet scripted = 0;
  SignalSet foreign = 0;
  SignalSet ignored = 0;
  SignalSet resets = 0;
  SignalSet interrupting = 0;

  SignalSet blocked() const { return masked.any() | held.any(); }
  SignalSet scoped() const { return loops.open.any() | held.any(); }  // by a loop or a section
  SignalSet withheld() const {
    return blocked() | loops.closing.any();
  }  // from all but older loops
  bool isEndingUnder(const Thread& thread) const {
    return exitGate.shutUntil != 0 && &thread != main && now() < exitGate.shutUntil;
  }
  SignalSet waiting() const { return pending.waiting() | loops.passed.waiting(); }
  SignalSet acting() const { return scripted | foreign | ignored; }  // the action is not SIG_DFL
  SignalSet wanted() const { return subscribed.any() | acting(); }

  // The signals that need our handler. SIGCONT cancels a waiting stop, so it must be seen too.
  SignalSet used() const {
    const SignalSet cancels = pools > 0 || (blocked() & kStopRequests) != 0 ? only(SIGCONT) : 0;
    return blocked() | awaited.any() | subscribed.any() | loops.observed.any() | acted | cancels |
           lastTicks;
  }
};

// Never destroyed: the keeper may be at work while the process runs its destructors.
extern State& state;

// Tells a thread that it has something to read or a callback to run.
void notify(Thread& thread);

// Has a thread's event loop see to listeners, stand-ins and unused handlers.
void wakeForMaintenance(Thread& thread);

// A vacant slot, or a new one.
Slot& findSlot();

}  // namespace sig
