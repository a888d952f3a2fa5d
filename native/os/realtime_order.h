// Real-time signals must keep their order. The kernel hands a burst to several threads at once,
// whose handlers then race, and siginfo has no sequence number to sort by. So every thread but the
// main one masks the real-time signals that we catch.
//
// Only a thread can change its own mask, but a handler can change the mask that its thread returns
// to. So we send each thread a marked signal, a nudge, to run the handler there. A thread that we
// do not hear of masks itself when the first real signal lands on it.
#pragma once

#include "handler/signal_set.h"

namespace sig {

// Has every other thread mask the real-time ones among these signals. Call it with the lock held,
// once our handler is installed for them.
void steerRealtimeToMainThread(SignalSet signals);

// Whether a nudge is still on its way. The default action would kill, so the handler must stay.
bool nudgeOutstanding(int signo);

}  // namespace sig
