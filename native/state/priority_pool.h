// SignalHandler's requests. The process has one pool, with one place for each kind. TERMINATE is
// for every thread, and the others are for whoever asks first.
#pragma once

#include "state/state.h"

namespace sig {

// A handler's `onDelivery` hears of each TERMINATE that is delivered to it, or that it takes.
void addToPool(Receiver& handler, const Event& event);

// Call it after each delivery. `wasShared` if anyone but the pool was given the event too.
void afterPooling(const Event& event, bool wasShared);

// The requests that this thread could take now. SIGTERM stands for TERMINATE.
SignalSet requestsFor(const Thread& thread);

// Takes the most urgent request, as its value in the `SignalInfo` enum; 0 if there is none.
int takeFromPool(Receiver& handler);

// For SIGCONT: drops a STOP request from the pool, and calls off one that has been taken.
void callOffStop();

// Answers the STOP request that was taken last. False if SIGCONT has called it off.
bool answerStop();

// The last handler has closed. A TERMINATE that nobody was given is pending again.
void emptyPool();

}  // namespace sig
