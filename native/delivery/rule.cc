#include "delivery/rule.h"

#include "coexist/listeners.h"
#include "state/actions.h"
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
  if (receiver.kind == ReceiverKind::Loop) interrupt(receiver, event);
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
  const bool wanted = has(state.wanted(), signo);
  event.taken = has(state.subscribed.any() | state.handled, signo);
  event.reachedLoop = has(state.inLoops.any(), signo);
  event.sequence = ++state.sequence;

  for (const auto& [id, receiver] : state.subscribers[signo]) deliverTo(*receiver, event);
  const auto call = runAction(event);
  const bool heard = coexist::tellListeners(event, wanted);
  if (!wanted && !heard && !event.chained) coexist::actAsPlainNode(signo);
  return call;
}

}  // namespace

void admit(const Arrival& arrival) {
  const int signo = arrival.signo();
  if (signo == SIGCONT) state.pending.discard(kStopRequests);
  if (has(kStopRequests, signo)) state.pending.discard(only(SIGCONT));
  const bool queues = has(platform::realtimeSignals(), signo);
  state.pending.push(Event(arrival), queues ? kEventsPerSignal : 1);
  if (has(state.awaited.any(), signo)) announce();
}

std::optional<NativeCall> deliverUnblocked() {
  while (const auto ready = state.pending.waiting() & ~(state.blocked() | state.awaited.any())) {
    if (auto call = deliver(state.pending.pop(lowest(ready)))) return call;
  }
  return std::nullopt;
}

void deliverToLoops(Event event) {
  event.sequence = ++state.sequence;
  forEachLoop(event.signo(), [&](Receiver& receiver) { deliverTo(receiver, event); });
}

}  // namespace sig
