#include "delivery/rule.h"

#include <algorithm>

#include "coexist/listeners.h"
#include "loop/stages.h"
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
    addToPool(event.signo());
    return announce();
  }
  if (receiver.kind == ReceiverKind::Loop) {
    receiver.loop.tookEarly |= has(state.held.any(), event.signo());
    interrupt(receiver, event);
  }
  enqueue(receiver, event);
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

// To everyone who wants it, or else as in plain Node.
std::optional<NativeCall> deliver(Event event) {
  const int signo = event.signo();
  const bool passed = event.reachedLoop;
  const bool wanted = event.taken || has(state.wanted(), signo);
  event.taken |= has(state.subscribed.any() | state.handled, signo);
  event.reachedLoop |= has(state.inLoops.any(), signo);
  event.muted |= !passed && has(state.mutedByLoops.any(), signo);
  event.sequence = ++state.sequence;

  for (const auto& [id, receiver] : state.subscribers[signo]) {
    if (!passed || receiver->kind != ReceiverKind::Loop) deliverTo(*receiver, event);
  }
  const auto call = runAction(event);
  const bool heard = !event.muted && coexist::tellListeners(event, wanted);
  if (!wanted && !heard && !event.chained) coexist::actAsPlainNode(signo);
  return call;
}

// Repeats of a standard signal merge, as in the kernel.
void addWaiting(EventQueue& queue, const Event& event) {
  queue.push(event, has(platform::realtimeSignals(), event.signo()) ? kEventsPerSignal : 1);
}

// With SA_NOCLDSTOP, C has no signal for a child that stops, and so none for an end to merge into.
void preferChildEnd(EventQueue& queue, const Arrival& arrival) {
  if (arrival.signo() != SIGCHLD || arrival.isChildStop() || !has(queue.waiting(), SIGCHLD)) return;
  const bool skipsStops = (state.actions[SIGCHLD].current().flags & kNoChildStop) != 0;
  if (skipsStops && queue.first(SIGCHLD).isChildStop()) queue.first(SIGCHLD).info = arrival.info;
}

// Gives an event to the open loops. One that opened during an `onEnd(false)` that holds the event
// may be cleaning up for it, and so gets the event only when that `onEnd` is done.
void passToLoops(Event& event, std::optional<ReceiverId> closing) {
  Event copy = event;
  copy.sequence = ++state.sequence;
  forEachLoop(event.signo(), [&](Receiver& receiver) {
    if (receiver.closingSince != 0) return;
    if (closing && receiver.id > *closing) return addWaiting(state.requested[receiver.id], copy);
    deliverTo(receiver, copy);
    event.taken = event.reachedLoop = true;
    event.muted |= receiver.loop.mutesListeners;
  });
}

// Whether a loop that opened before that closing began still takes the signal.
bool hasOlderLoop(int signo, ReceiverId closing) {
  for (const auto& [id, receiver] : state.subscribers[signo]) {
    if (id > closing) break;
    if (receiver->kind == ReceiverKind::Loop && receiver->closingSince == 0) return true;
  }
  return false;
}

// What loops get of the signals that sections or closing loops hold.
void serveLoopsEarly(SignalSet visible) {
  const SignalSet held = visible & (state.held.any() | state.closing.any());
  for (int signo : Each(state.pending.waiting() & held & state.unalerted)) {
    state.unalerted &= ~only(signo);
    forEachLoop(signo, [&](Receiver& receiver) {
      alert(receiver, state.pending.first(signo));
      alert(receiver, state.pending.last(signo));
    });
  }

  // A repeat joins the event that has passed even if no section is left, so that the two merge.
  const SignalSet early = (held | (visible & state.passed.waiting())) & state.takenByLoops.any();
  for (int signo : Each(early & state.pending.waiting())) {
    while (has(state.pending.waiting(), signo) && !isHeldSinceArrival(state.pending.first(signo))) {
      const auto closing = closingSinceArrival(state.pending.first(signo));
      if (closing && !hasOlderLoop(signo, *closing)) break;
      Event event = state.pending.pop(signo);
      passToLoops(event, closing);
      addWaiting(state.passed, event);
    }
  }

  // These came before the loops and the sections.
  for (int signo : Each(coexist::owedToListeners() & held & state.takenByLoops.any())) {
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
  for (auto next = state.requested.begin(); next != state.requested.end();) {
    Receiver& receiver = *findReceiver(next->first);
    EventQueue& queue = next->second;
    for (int signo : Each(queue.waiting() & visible)) {
      alert(receiver, queue.last(signo));
      while (has(queue.waiting(), signo) && !isKeptFrom(receiver, queue.first(signo))) {
        Event event = queue.pop(signo);
        event.sequence = ++state.sequence;
        deliverTo(receiver, event);
      }
    }
    next = queue.waiting() == 0 ? state.requested.erase(next) : std::next(next);
  }
}

// The waiting signals that closing loops hold. A pending one is held by any of them, which would
// otherwise swallow it. One that a loop has taken is held only by those that it arrived under, so
// that `onEnd`s that always overlap cannot keep it for ever.
SignalSet behindClosings() {
  SignalSet behind = state.waiting() & state.closing.any();
  for (int signo : Each(behind & state.passed.waiting())) {
    assign(behind, signo, closingSinceArrival(state.passed.first(signo)).has_value());
  }
  return behind;
}

// An `onEnd` may be waiting for a fair section, so what it holds does not keep those out. Another
// thread's `onEnd` seldom does, and is given a second to finish first.
SignalSet keptOutByClosings(const Thread& thread, SignalSet held) {
  constexpr Nanoseconds kPatience = 1000 * kMillisecond;
  static Timer& patienceEnds = *new Timer;
  const Nanoseconds time = now();
  Nanoseconds oldest = time;
  for (const auto& [number, closing] : state.closings) {
    if ((closing.signals & held) == 0) continue;
    if (closing.thread == &thread || time - closing.beganAt >= kPatience) {
      held &= ~closing.signals;
    } else {
      oldest = std::min(oldest, closing.beganAt);
    }
    if (held == 0) return 0;
  }
  // Firing takes the lock, and leaving the lock wakes the fair sections that may start.
  if (!patienceEnds.isSet()) patienceEnds.set(oldest + kPatience - time, [] {});
  return held;
}

// One with no details may stand for ticks too.
bool isTick(const Arrival& arrival) {
  return !arrival.described || platform::originOf(arrival).cause == platform::Cause::Timer;
}

void callOffAlerts(int signo) {
  forEachLoop(signo, [&](Receiver& receiver) { callOffAlert(receiver, signo); });
  state.unalerted = ~SignalSet{0};  // another signal may be pending for those loops
}

}  // namespace

void admit(const Arrival& arrival) {
  const int signo = arrival.signo();
  if (has(state.lastTicks, signo) && isTick(arrival)) return;
  if (signo == SIGCONT) {
    discardWaiting(kStopRequests);
    callOffStop();
  }
  if (has(kStopRequests, signo)) discardWaiting(only(SIGCONT));
  Event event(arrival);
  event.lastOpened = state.lastOpened;
  for (EventQueue* queue : {&state.passed, &state.pending}) preferChildEnd(*queue, arrival);
  addWaiting(state.pending, event);
  state.unalerted |= only(signo);
  if (has(state.awaited.any(), signo)) announce();
}

std::optional<NativeCall> deliverUnblocked() {
  const SignalSet visible = ~(state.masked.any() | state.awaited.any());
  if (state.inLoops.any() != 0) serveLoopsEarly(visible);
  serveRequests(visible);
  while (const SignalSet ready =
             state.waiting() & visible & ~state.held.any() & ~behindClosings()) {
    const int signo = lowest(ready);
    EventQueue& queue = has(state.passed.waiting(), signo) ? state.passed : state.pending;
    if (auto call = deliver(queue.pop(signo))) return call;
  }
  return std::nullopt;
}

Event takeWaiting(int signo) {
  if (has(state.passed.waiting(), signo)) return state.passed.pop(signo);
  callOffAlerts(signo);
  return state.pending.pop(signo);
}

void discardWaiting(SignalSet signals) {
  for (int signo : Each(signals & state.pending.waiting())) callOffAlerts(signo);
  state.pending.discard(signals);
  state.passed.discard(signals);
}

// The signals that sections keep from somebody: pending, or queued for a callback or a listener.
static SignalSet behindSections() {
  SignalSet waiting = state.waiting() | coexist::queuedSignals();
  for (const auto& thread : state.threads) waiting |= thread->dueSignals;
  return waiting & state.held.any();
}

SignalSet keepingFairSectionsOut(const Thread& thread) {
  if (state.lingerIsDue && state.inLoops.any() == 0) return ~SignalSet{0};
  const SignalSet held = behindClosings();
  return (behindSections() & ~held) | (held == 0 ? 0 : keptOutByClosings(thread, held));
}

bool killsOnceReleased(SignalSet signals) {
  const SignalSet spared = state.masked.any() | state.acting() | coexist::listenedOnMain();
  const SignalSet fatal = state.pending.waiting() & kFatal & coexist::leftToKernel() & ~spared;
  for (int signo : Each(signals & fatal)) {
    if (!state.pending.first(signo).taken) return true;
  }
  return false;
}

SignalSet overdueSignals() {
  const SignalSet matter = ~kHarmless | state.wanted() | coexist::listenedOnMain();
  const SignalSet spokenFor = state.inLoops.any() |
                              (state.passed.waiting() & ~state.pending.waiting()) |
                              state.masked.any();
  SignalSet overdue = behindSections() & matter & ~spokenFor;
  for (int signo : Each(overdue & state.pending.waiting())) {
    if (isHeldSinceArrival(state.pending.first(signo))) overdue &= ~only(signo);
  }
  return overdue;
}

void requestStop(Receiver& loop, Event event) {
  event.lastOpened = state.lastOpened;
  addWaiting(state.requested[loop.id], event);
  announce();  // so that the next section is not taken for one of the older ones
}

void deliverToLoops(Event& event) { passToLoops(event, std::nullopt); }

}  // namespace sig
