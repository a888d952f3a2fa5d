#include "delivery/rule.h"

#include "coexist/listeners.h"
#include "state/actions.h"
#include "state/blocks.h"
#include "state/priority_pool.h"
#include "state/receivers.h"

namespace sig {
namespace {

using coexist::NativeCall;

void deliverTo(Receiver& receiver, const Event& event) {
  ++receiver.thread->deliveries;
  if (receiver.kind == ReceiverKind::Pool) {
    addToPool(receiver, event);
    return announce();
  }
  if (receiver.loop != nullptr) receiver.loop->interrupt(event);
  if (receiver.onDelivery) {
    receiver.onDelivery(event);
  } else {
    enqueue(receiver, event);
  }
  notify(*receiver.thread);
}

std::optional<NativeCall> runAction(const Event& event) {
  const Action& action = state.actions[event.signo()].current();
  if (action.kind == ActionKind::Default || action.kind == ActionKind::Ignore) return std::nullopt;
  if ((action.flags & kNoChildStop) != 0 && event.isChildStop()) return std::nullopt;

  std::optional<NativeCall> call;
  if (action.kind == ActionKind::Script) {
    deliverTo(*action.receiver, event);
  } else if (!event.chained) {
    call = NativeCall{action.native, event.info};
  }
  if ((action.flags & kResetHand) != 0) {
    resetAction(event.signo());
    if (state.main != nullptr) wakeForMaintenance(*state.main);  // to stop counting as a listener
  }
  return call;
}

// Gives the event to everyone who wants it. If nobody does, the signal acts as in plain Node.
std::optional<NativeCall> deliver(Event event) {
  const int signo = event.signo();
  const bool passed = event.reachedLoop;
  const bool wanted = event.taken || has(state.wanted(), signo);
  event.taken |= has(state.subscribed.any() | state.handled, signo);
  event.reachedLoop |= has(state.loops.open.any(), signo);
  event.muted |= !passed && has(state.loops.muting.any(), signo);
  event.sequence = ++state.sequence;

  bool isShared = passed || has(state.acting(), signo);
  for (const auto& [id, receiver] : state.subscribers[signo]) {
    isShared |= receiver->kind != ReceiverKind::Pool;
    if (!passed || receiver->loop == nullptr) deliverTo(*receiver, event);
  }
  const auto call = runAction(event);
  const bool heard = !event.muted && coexist::tellListeners(event, wanted);
  afterPooling(event, isShared || heard);
  if (!wanted && !heard && !event.chained) coexist::actAsPlainNode(signo);
  return call;
}

// Repeats of a standard signal merge, as in the kernel.
void addWaiting(EventQueue& queue, const Event& event) {
  queue.push(event, has(platform::realtimeSignals(), event.signo()) ? kEventsPerSignal : 1);
}

// When a child's end is about to merge into a waiting event for a child's stop, makes that event
// describe the end. This is for SA_NOCLDSTOP, with which a C program gets no signal for the stop.
void preferChildEnd(EventQueue& queue, const Arrival& arrival) {
  if (arrival.signo() != SIGCHLD || arrival.isChildStop() || !has(queue.waiting(), SIGCHLD)) return;
  const bool skipsStops = (state.actions[SIGCHLD].current().flags & kNoChildStop) != 0;
  if (skipsStops && queue.first(SIGCHLD).isChildStop()) queue.first(SIGCHLD).info = arrival.info;
}

// Gives an event to the open loops. A loop that opened during an `onEnd(false)` that holds the
// event may be cleaning up for that `onEnd`, and so gets the event only when that `onEnd` is done.
void passToLoops(Event& event, std::optional<ReceiverId> closing) {
  Event copy = event;
  copy.sequence = ++state.sequence;
  forEachLoop(event.signo(), [&](Receiver& receiver) {
    if (receiver.closingSince != 0) return;
    if (closing && receiver.id > *closing)
      return addWaiting(state.loops.requested[receiver.id], copy);
    deliverTo(receiver, copy);
    event.taken = event.reachedLoop = true;
    event.muted |= receiver.role.mutesListeners;
  });
}

// Whether a loop that opened before the `onEnd(false)` numbered `closing` began still takes the
// signal.
bool hasOlderLoop(int signo, ReceiverId closing) {
  for (const auto& [id, receiver] : state.subscribers[signo]) {
    if (id > closing) break;
    if (receiver->loop != nullptr && receiver->closingSince == 0) return true;
  }
  return false;
}

// Alerts loops to the signals that sections or closing loops hold, and gives loops the events that
// they need not wait for.
void serveLoopsEarly(SignalSet visible) {
  const SignalSet held = visible & (state.held.any() | state.loops.closing.any());
  for (int signo : Each(state.pending.waiting() & held & state.loops.unalerted)) {
    state.loops.unalerted &= ~only(signo);
    forEachLoop(signo, [&](Receiver& receiver) {
      receiver.loop->alert(state.pending.first(signo));
      receiver.loop->alert(state.pending.last(signo));
    });
  }

  // A repeat joins the event that has passed even if no section is left, so that the two merge.
  const SignalSet early =
      (held | (visible & state.loops.passed.waiting())) & state.loops.taking.any();
  for (int signo : Each(early & state.pending.waiting())) {
    while (has(state.pending.waiting(), signo) && !isHeldSinceArrival(state.pending.first(signo))) {
      const auto closing = closingSinceArrival(state.pending.first(signo));
      if (closing && !hasOlderLoop(signo, *closing)) break;
      Event event = state.pending.pop(signo);
      passToLoops(event, closing);
      addWaiting(state.loops.passed, event);
    }
  }

  // Events that were queued for listeners before the loops and the sections opened.
  for (int signo : Each(coexist::owedToListeners() & held & state.loops.taking.any())) {
    Event* event = coexist::queuedForListeners(signo);
    if (event != nullptr && !event->reachedLoop) deliverToLoops(*event);
  }
}

bool isKeptFrom(const Receiver& loop, const Event& event) {
  if (loop.closingSince != 0 || isHeldSinceArrival(event)) return true;
  const auto closing = closingSinceArrival(event);
  return closing && loop.id > *closing;
}

void serveRequests(SignalSet visible) {
  for (auto next = state.loops.requested.begin(); next != state.loops.requested.end();) {
    Receiver& receiver = *findReceiver(next->first);
    EventQueue& queue = next->second;
    for (int signo : Each(queue.waiting() & visible)) {
      receiver.loop->alert(queue.last(signo));
      while (has(queue.waiting(), signo) && !isKeptFrom(receiver, queue.first(signo))) {
        Event event = queue.pop(signo);
        event.sequence = ++state.sequence;
        deliverTo(receiver, event);
      }
    }
    next = queue.waiting() == 0 ? state.loops.requested.erase(next) : std::next(next);
  }
}

// Whether an interval timer has sent the signal. An arrival with no details may stand for ticks
// too.
bool isTick(const Arrival& arrival) {
  return !arrival.described || platform::originOf(arrival).cause == Cause::Timer;
}

void callOffAlerts(int signo) {
  forEachLoop(signo, [&](Receiver& receiver) { receiver.loop->callOff(signo); });
  state.loops.unalerted = ~SignalSet{0};  // another signal may be pending for those loops
}

}  // namespace

void admit(const Arrival& arrival) {
  const int signo = arrival.signo();
  if (has(state.lastTicks, signo) && isTick(arrival)) return;
  if (state.loops.takeForChild != nullptr && state.loops.takeForChild(arrival)) return;
  if (signo == SIGCONT) {
    discardWaiting(kStopRequests);
    callOffStop();
  }
  if (has(kStopRequests, signo)) discardWaiting(only(SIGCONT));
  Event event(arrival);
  event.lastOpened = state.lastOpened;
  for (Receiver* observer : state.loops.observers) {
    // A listener that has shut down often sends its signal again, which is no second Ctrl-C.
    if (!has(observer->observed & ~state.masked.any(), signo) || event.latestSender == getpid())
      continue;
    observer->loop->alert(event);
  }
  for (EventQueue* queue : {&state.loops.passed, &state.pending}) preferChildEnd(*queue, arrival);
  addWaiting(state.pending, event);
  state.loops.unalerted |= only(signo);
  if (has(state.awaited.any(), signo)) announce();
}

std::optional<NativeCall> deliverUnblocked() {
  const SignalSet visible = ~(state.masked.any() | state.awaited.any());
  if (state.loops.open.any() != 0) serveLoopsEarly(visible);
  serveRequests(visible);
  while (const SignalSet ready =
             state.waiting() & visible & ~state.held.any() & ~behindClosings()) {
    const int signo = lowest(ready);
    EventQueue& queue =
        has(state.loops.passed.waiting(), signo) ? state.loops.passed : state.pending;
    if (auto call = deliver(queue.pop(signo))) return call;
  }
  return std::nullopt;
}

Event takeWaiting(int signo) {
  if (has(state.loops.passed.waiting(), signo)) return state.loops.passed.pop(signo);
  callOffAlerts(signo);
  return state.pending.pop(signo);
}

void discardWaiting(SignalSet signals) {
  for (int signo : Each(signals & state.pending.waiting())) callOffAlerts(signo);
  state.pending.discard(signals);
  state.loops.passed.discard(signals);
}

void discardTicks(SignalSet signals) {
  for (EventQueue* queue : {&state.loops.passed, &state.pending}) {
    for (int signo : Each(signals & queue->waiting())) {
      if (!isTick(queue->first(signo))) signals &= ~only(signo);
    }
  }
  discardWaiting(signals);
}

bool killsOnceReleased(SignalSet signals) {
  const SignalSet spared = state.masked.any() | state.acting() | coexist::listenedOnMain();
  const SignalSet fatal = state.pending.waiting() & kFatal & coexist::leftToKernel() & ~spared;
  for (int signo : Each(signals & fatal)) {
    if (!state.pending.first(signo).taken) return true;
  }
  return false;
}

void requestStop(Receiver& loop, Event event) {
  event.lastOpened = state.lastOpened;
  addWaiting(state.loops.requested[loop.id], event);
  announce();  // so that the next section is not taken for one of the older ones
}

void deliverToLoops(Event& event) { passToLoops(event, std::nullopt); }

}  // namespace sig
