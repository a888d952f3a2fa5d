// Real-time signals must keep their order. The kernel hands a burst to several threads at once,
// whose handlers then race, and siginfo has no sequence number to sort by. So every thread but the
// main one masks the real-time signals that we catch.
//
// Only a thread can change its own mask, but a handler can change the mask that its thread returns
// to. We nudge each thread with a marked signal for that. A thread that we do not hear of masks
// itself when the first real one lands on it.
#pragma once

#include "handler/signal_set.h"

namespace sig {

// With the lock held, once our handler is installed for these signals.
void steerRealtimeToMainThread(SignalSet signals);

// Whether a nudge is still on its way. The default action would kill, so the handler must stay.
bool nudgeOutstanding(int signo);

}  // namespace sig
