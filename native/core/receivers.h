// Opening, reading and closing receivers. An id that is not one of the thread's own does nothing.
#pragma once

#include "core/state.h"

namespace sig {

using ReceiverId = std::int64_t;

// Returns the id of a receiver that has no signals yet.
ReceiverId openReceiver(Thread& thread, int kind);

// These two return 0 or an errno. A negative deadline is none.
int configureLoop(Thread& thread, ReceiverId id, bool holdsListeners, bool forceOnRepeat,
                  bool exitBySignal, double deadlineMs, std::string notice);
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

// The signal that interrupted a loop.
std::optional<Event> firstEvent(Thread& thread, ReceiverId id);

// SignalHandler's query: a `SignalInfo`.
int takeRequest();

// Whether, in any thread, a loop is open; and whether one was ever interrupted, or will be as soon
// as a block ends.
bool anyLoopOpen();
bool anyLoopInterrupted();

// These two need the turn held.
Receiver* findReceiver(ReceiverId id);
void dropReceiversOf(Thread& thread);

}  // namespace sig
