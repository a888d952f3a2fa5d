// Receivers and their queues, with the indexes that spare every operation a walk over all of them.
#pragma once

#include "state/state.h"

namespace sig {

Receiver& addReceiver(Thread& thread, ReceiverKind kind);
void removeReceiver(Receiver& receiver);
void dropReceiversOf(Thread& thread);

// Each gives null if there is no such receiver.
Receiver* findReceiver(ReceiverId id);
Receiver* findOwn(Thread& thread, ReceiverId id);

void setSubscription(Receiver& receiver, SignalSet signals);
void setObserved(Receiver& receiver, SignalSet signals);  // for a loop, among its own signals
void setClosing(Receiver& receiver);                      // for a loop
void setSchedule(Receiver& receiver, bool paused, double priority);

void enqueue(Receiver& receiver, const Event& event);
Event dequeue(Receiver& receiver, int signo);

// The receiver whose callback should run next, for an event no later than `horizon`; 0 if none.
ReceiverId firstDue(const Thread& thread, std::uint64_t horizon);

template <typename Visit>
void forEachLoop(int signo, Visit visit) {
  if (!has(state.loops.open.any(), signo)) return;
  for (const auto& [id, receiver] : state.subscribers[signo]) {
    if (receiver->loop != nullptr) visit(*receiver);
  }
}

}  // namespace sig
