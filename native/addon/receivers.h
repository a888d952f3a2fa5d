// Opening, reading and closing receivers. An id that is not one of the thread's own does nothing.
#pragma once

#include "state/state.h"

namespace sig {

// Returns the id of a receiver that has no signals yet.
ReceiverId openReceiver(Thread& thread, int kind);

// Returns 0 or an errno.
int subscribe(Thread& thread, ReceiverId id, SignalSet signals);

void schedule(Thread& thread, ReceiverId id, bool paused, double priority);

// Drops what waits for it. An action's receiver stays while it is in use; true if it was closed.
bool closeReceiver(Thread& thread, ReceiverId id);

// The sequence number of the latest delivery.
double latestSequence();

// The receiver whose callback should run next, for an event no later than `horizon`; 0 if none.
ReceiverId nextDue(Thread& thread, double horizon);

std::optional<Event> takeEvent(Thread& thread, ReceiverId id, bool evenIfBlocked, double horizon);

// Whether something that was delivered to this thread has not been read.
bool hasUnread(Thread& thread);

// SignalHandler's query: a `SignalInfo`.
int takeRequest();

// False if SIGCONT has come since the STOP request that was taken last, and is not yet answered.
bool answerStop();

}  // namespace sig
