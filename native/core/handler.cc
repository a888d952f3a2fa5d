// The signal handler and the rule of delivery.
//
// A handler runs on any thread, in several at once, in the middle of anything. So it does not wait
// for our other code, allocate, or touch N-API, and it makes only async-signal-safe calls. What it
// calls in other files is marked "async-signal-safe" where it is declared.
//
// A handler leaves its arrival in the lock-free inbox and then tries for the turn, the right to
// touch `state`. If it gets it, it delivers. If not, it returns at once and the holder delivers.
//
// No arrival is missed. A handler fills the inbox and then tries for the turn; a holder leaves the
// turn and then looks at the inbox. All four steps are sequentially consistent, so either the
// handler finds the turn free or the holder finds the arrival.
//
// No flood traps a holder. It delivers a few batches, and then wakes the keeper to go on.
//
// No poll is late. A handler changes the word after it has filled the inbox. A poll that sees the
// change asks the core, and asking starts with delivering what is in the inbox (turn.cc).
#include "core/handler.h"

#include <unistd.h>

#include <cerrno>

#include "coexist/chaining.h"
#include "coexist/listeners.h"
#include "core/deadline.h"
#include "core/default_action.h"
#include "core/exit_by_signal.h"
#include "core/keeper.h"
#include "core/notice.h"
#include "core/priority_pool.h"
#include "core/realtime_order.h"

namespace sig {

Inbox inbox;
std::atomic<bool> turnTaken{false};
std::atomic<int> turnWaiters{0};

namespace {

// npm, pnpm and nodemon pass on a Ctrl-C that the terminal has already sent to the whole group.
constexpr Nanoseconds kEchoWindow = 250 * kMillisecond;

const pid_t kOurPid = getpid();

void interrupt(Loop& loop, const Event& event) {
  const int signo = event.signo();
  if (!has(loop.seen, signo)) {
    loop.seen |= only(signo);
    loop.seenAt[signo] = now();
  } else if (loop.forceOnRepeat && event.arrivedAt - loop.seenAt[signo] > kEchoWindow) {
    dieBy(signo);
  }
  if (loop.first) return;
  loop.first = event;
  state.anyLoopInterrupted = true;
  if (!loop.notice.empty()) requestNotice();
  if (loop.deadline) startDeadline();
  if (loop.exitBySignal) armExitBySignal(signo);
}

bool isChildStop(const Event& event) {
  const int code = event.info.si_code;
  return event.signo() == SIGCHLD && (code == CLD_STOPPED || code == CLD_CONTINUED);
}

std::optional<NativeCall> runAction(Action& action, const Event& event) {
  if (action.kind == ActionKind::Default || action.kind == ActionKind::Ignore) return std::nullopt;
  if ((action.flags & kNoChildStop) != 0 && isChildStop(event)) return std::nullopt;

  std::optional<NativeCall> call;
  if (action.kind == ActionKind::Script) {
    deliverTo(*action.receiver, event);
  } else {
    call = NativeCall{action.native, event.info};
  }
  if ((action.flags & kResetHand) != 0) {
    action.kind = ActionKind::Default;
    action.receiver = nullptr;
    summarizeAction(event.signo());
    if (state.main != nullptr) state.main->loopPipe.wake();  // to stop counting as a listener
  }
  return call;
}

// To everyone who wants it, or else as in plain Node.
std::optional<NativeCall> deliver(Event event) {
  const int signo = event.signo();
  Action& action = state.actions[signo].current();
  const bool wanted = has(state.subscribed, signo) || action.kind != ActionKind::Default;
  event.taken = has(state.subscribed | state.handled, signo);
  event.reachedLoop = has(state.inLoops, signo);
  event.sequence = ++state.sequence;

  for (const auto& receiver : state.receivers) {
    if (has(receiver->signals, signo)) deliverTo(*receiver, event);
  }
  const auto call = runAction(action, event);
  const bool heard = coexist::tellListeners(event);
  if (!wanted && !heard) coexist::actAsPlainNode(signo);
  return call;
}

// Every arrival is pending first, if only for a moment, so none overtakes another of its signal.
void admit(const Event& event) {
  const int signo = event.signo();
  if (signo == SIGCONT) state.pending.discard(kStopRequests);
  if (has(kStopRequests, signo)) state.pending.discard(only(SIGCONT));
  state.pending.push(event, has(platform::realtimeSignals(), signo) ? kEventsPerSignal : 1);
  if (has(state.awaited, signo)) announce();
}

void receive(int signo, const siginfo_t* info, void* context) {
  // Between fork and exec, a child has our handlers but none of our threads.
  if (getpid() != kOurPid) return actAsKernel(signo);
  if (keepRealtimeOnMainThread(signo, info, context)) return;
  if (coexist::passOnAtOnce(signo, info, context)) return;

  Event event = bareEvent(signo);
  if (info != nullptr) {
    event.info = *info;
    event.info.si_signo = signo;
    event.described = true;
  }
  inbox.push(event);
  bumpWord();

  for (int round = 1; round <= kRounds && tryTakeTurn(); ++round) {
    Inbox::Batch batch = inbox.batch();
    const auto call = deliverWaiting(Caller::Handler, batch);
    if (round == kRounds || call) wakeKeeper();  // that call may never return
    leaveTurn();
    if (call) coexist::callNative(call->handler, call->info, context);
    if (!call && !inbox.ready()) break;
  }
}

}  // namespace

void deliverTo(Receiver& receiver, const Event& event) {
  ++receiver.thread->deliveries;
  if (receiver.kind == ReceiverKind::Pool) {
    addToPool(event.signo());
    return announce();
  }
  if (receiver.kind == ReceiverKind::Loop) interrupt(receiver.loop, event);
  receiver.queue.push(event);
  notify(*receiver.thread);
}

std::optional<NativeCall> deliverWaiting(Caller caller, Inbox::Batch& batch) {
  for (;;) {
    SignalSet ready = state.pending.waiting() & ~(state.blocked | state.awaited);
    if (ready != 0) ready = coexist::decidable(ready, caller);

    Event event;
    if (ready != 0) {
      if (auto call = deliver(state.pending.pop(lowest(ready)))) return call;
    } else if (inbox.pop(batch, event)) {
      admit(event);
    } else {
      return std::nullopt;
    }
  }
}

void onSignal(int signo, siginfo_t* info, void* context) {
  const int savedErrno = errno;
  receive(signo, info, context);
  errno = savedErrno;
}

}  // namespace sig
