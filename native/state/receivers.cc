#include "state/receivers.h"

#include <limits>
#include <utility>

#include "state/priority_pool.h"

namespace sig {
namespace {

// Adds the receiver's oldest event of each of these signals to its thread's indexes, or removes
// that event from them.
void index(Receiver& receiver, SignalSet signals, bool entered) {
  Thread& thread = *receiver.thread;
  signals &= receiver.queue.waiting();
  thread.unread.replace(entered ? 0 : signals, entered ? signals : 0);
  if (receiver.paused) return;
  for (int signo : Each(signals)) {
    const DueKey key{receiver.priority, receiver.queue.first(signo).sequence, receiver.id};
    auto& due = thread.due[signo];
    if (entered) {
      due.insert(key);
    } else {
      due.erase(key);
    }
    assign(thread.dueSignals, signo, !due.empty());
  }
}

}  // namespace

Receiver& addReceiver(Thread& thread, ReceiverKind kind) {
  const auto id = static_cast<ReceiverId>(++state.lastOpened);
  Receiver& receiver = state.receivers[id];
  receiver.id = id;
  receiver.thread = &thread;
  receiver.kind = kind;
  if (kind == ReceiverKind::Pool) {
    ++thread.pools;
    ++state.pools;
  }
  return receiver;
}

void removeReceiver(Receiver& receiver) {
  setSubscription(receiver, 0);
  setObserved(receiver, 0);
  index(receiver, ~SignalSet{0}, false);
  if (receiver.kind == ReceiverKind::Pool) {
    --receiver.thread->pools;
    if (--state.pools == 0) emptyPool();
  }
  const ReceiverId id = receiver.id;
  state.loops.requested.erase(id);
  state.receivers.erase(id);
}

void dropReceiversOf(Thread& thread) {
  for (auto next = state.receivers.begin(); next != state.receivers.end();) {
    Receiver& receiver = (next++)->second;
    if (receiver.thread == &thread) removeReceiver(receiver);
  }
}

Receiver* findReceiver(ReceiverId id) {
  const auto found = state.receivers.find(id);
  return found == state.receivers.end() ? nullptr : &found->second;
}

Receiver* findOwn(Thread& thread, ReceiverId id) {
  Receiver* receiver = findReceiver(id);
  return receiver != nullptr && receiver->thread == &thread ? receiver : nullptr;
}

void setSubscription(Receiver& receiver, SignalSet signals) {
  const SignalSet before = std::exchange(receiver.signals, signals);
  for (int signo : Each(signals & ~before)) state.subscribers[signo][receiver.id] = &receiver;
  for (int signo : Each(before & ~signals)) state.subscribers[signo].erase(receiver.id);

  state.loops.unalerted |= signals & ~before;

  const auto count = [&](Tally& tally, bool counts) {
    if (counts) tally.replace(before, signals);
  };
  count(state.subscribed, true);
  count(receiver.thread->subscribed, receiver.kind != ReceiverKind::Pool);
  count(state.loops.open, receiver.loop != nullptr);
  count(receiver.thread->inLoops, receiver.loop != nullptr);
  count(state.loops.taking, receiver.loop != nullptr && receiver.closingSince == 0);
  count(state.loops.closing, receiver.closingSince != 0);
  if (signals == 0) state.loops.closings.erase(receiver.closingSince);
  count(state.loops.urgent, receiver.role.isUrgent);
  count(state.loops.muting, receiver.role.mutesListeners);
  count(state.loops.deferring, receiver.role.defersListeners);
}

void setObserved(Receiver& receiver, SignalSet signals) {
  state.loops.observed.replace(std::exchange(receiver.observed, signals), signals);
  state.loops.observers.erase(&receiver);
  if (signals != 0) state.loops.observers.insert(&receiver);
}

void setClosing(Receiver& receiver) {
  if (receiver.closingSince != 0) return;
  receiver.closingSince = ++state.lastOpened;
  state.loops.closings.emplace(receiver.closingSince,
                               Closing{receiver.signals, receiver.thread, now()});
  state.loops.taking.remove(receiver.signals);
  state.loops.closing.add(receiver.signals);
}

void setSchedule(Receiver& receiver, bool paused, double priority) {
  index(receiver, ~SignalSet{0}, false);
  receiver.paused = paused;
  receiver.priority = priority;
  index(receiver, ~SignalSet{0}, true);
}

void enqueue(Receiver& receiver, const Event& event) {
  const SignalSet fresh = only(event.signo()) & ~receiver.queue.waiting();
  receiver.queue.push(event);
  if (!receiver.paused) receiver.thread->rightOfWay.onNewWork();
  index(receiver, fresh, true);
}

Event dequeue(Receiver& receiver, int signo) {
  index(receiver, only(signo), false);
  const Event event = receiver.queue.pop(signo);
  index(receiver, only(signo), true);
  return event;
}

ReceiverId firstDue(const Thread& thread, std::uint64_t horizon) {
  constexpr auto kLast = std::numeric_limits<std::uint64_t>::max();
  std::optional<DueKey> best;
  for (int signo : Each(thread.dueSignals & ~state.blocked())) {
    const auto& due = thread.due[signo];
    auto key = due.begin();
    // If the oldest event of one priority is too new, so are the others of that priority.
    while (key != due.end() && std::get<1>(*key) > horizon) {
      key = due.upper_bound({std::get<0>(*key), kLast, 0});
    }
    if (key != due.end() && (!best || *key < *best)) best = *key;
  }
  return best ? std::get<2>(*best) : 0;
}

}  // namespace sig
