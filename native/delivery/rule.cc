#include "delivery/rule.h"

#include "coexist/listeners.h"
#include "state/actions.h"
#include "state/blocks.h"
#include "state/priority_pool.h"
#include "state/receivers.h"
#include "stop/stages.h"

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
    if (state.main != nullptr) wakeForChores(*state.main);  // to stop counting as a listener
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
void hold(EventQueue& queue, const Event& event) {
  queue.push(event, has(platform::realtimeSignals(), event.signo()) ? kEventsPerSignal : 1);
}

// With SA_NOCLDSTOP, C has no signal for a child that stops, and so none for an end to merge into.
void preferChildEnd(EventQueue& queue, const Arrival& arrival) {
  if (arrival.signo() != SIGCHLD || arrival.isChildStop() || !has(queue.waiting(), SIGCHLD)) return;
  const bool skipsStops = (state.actions[SIGCHLD].current().flags & kNoChildStop) != 0;
  if (skipsStops && queue.first(SIGCHLD).isChildStop()) queue.first(SIGCHLD).info = arrival.info;
}

// What loops get of the signals that sections hold.
void serveLoopsEarly(SignalSet visible) {
  const SignalSet held = visible & state.held.any();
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
      Event event = state.pending.pop(signo);
      deliverToLoops(event);
      hold(state.passed, event);
    }
  }

  // These came before the loops and the sections.
  for (int signo : Each(coexist::owedToListeners() & held & state.takenByLoops.any())) {
    Event* event = coexist::queuedForListeners(signo);
    if (event != nullptr && !event->reachedLoop) deliverToLoops(*event);
  }
}

void serveRequests(SignalSet visible) {
  for (auto next = state.requested.begin(); next != state.requested.end();) {
    Receiver& receiver = *findReceiver(next->first);
    Event event = (next++)->second;
    if (!has(visible, event.signo())) continue;
    alert(receiver, event);
    if (receiver.loop.closing || isHeldSinceArrival(event)) continue;
    state.requested.erase(receiver.id);
    event.sequence = ++state.sequence;
    deliverTo(receiver, event);
  }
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
  event.lastHold = state.lastHold;
  for (EventQueue* queue : {&state.passed, &state.pending}) preferChildEnd(*queue, arrival);
  hold(state.pending, event);
  state.unalerted |= only(signo);
  if (has(state.awaited.any(), signo)) announce();
}

std::optional<NativeCall> deliverUnblocked() {
  const SignalSet visible = ~(state.masked.any() | state.awaited.any());
  if (state.inLoops.any() != 0) serveLoopsEarly(visible);
  serveRequests(visible);
  while (const SignalSet ready = state.waiting() & visible & ~state.held.any()) {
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

SignalSet keepingFairSectionsOut() {
  if (state.lingerIsDue && state.inLoops.any() == 0) return ~SignalSet{0};
  // A closing loop holds its signals until its `onEnd` is done. An async one may be waiting for a
  // fair section. No other can, and loops that close back to back must not keep letting them in.
  return behindSections() & ~state.awaitingOnEnd.any();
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
  event.lastHold = state.lastHold;
  const auto [request, isNew] = state.requested.try_emplace(loop.id, event);
  if (!isNew) request->second.arrivedAt = event.arrivedAt;
  announce();  // so that the next section is not taken for one of the older ones
}

void deliverToLoops(Event& event) {
  Event copy = event;
  copy.sequence = ++state.sequence;
  forEachLoop(event.signo(), [&](Receiver& receiver) {
    if (receiver.loop.closing) return;
    deliverTo(receiver, copy);
    event.taken = event.reachedLoop = true;
    event.muted |= receiver.loop.mutesListeners;
  });
}

}  // namespace sig
