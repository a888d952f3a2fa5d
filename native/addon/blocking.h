// The process-wide mask, the pending set, and the blocking waits.
#pragma once

#include "state/state.h"

namespace sig {

// Replaces this thread's mask, and delivers what that releases. Returns 0 or an errno.
int setBlocked(Thread& thread, SignalSet signals);

SignalSet pendingSignals();

// For sigwait: these signals stay pending until `takePending`. Returns 0 or an errno.
int setAwaited(Thread& thread, SignalSet signals);
std::optional<Event> takePending(Thread& thread);

// Sleeps until the change word is not `seen`, or for the time given. Returns 0 or an errno.
int waitForChange(Thread& thread, std::int32_t seen, int timeoutMs);

// How many events were ever delivered to this thread.
double deliveries(Thread& thread);

}  // namespace sig
