// Deciding when to remove an unused handler. Until it is removed, the handler acts as the earlier
// disposition would.
//
// Installing and removing cost about a hundred microseconds. So the handler stays until an event
// loop turns; and on a signal that is used again and again, until the signal has been unused for a
// while.
#pragma once

#include "state/state.h"

namespace sig::coexist {

// The signals that are used again and again, so that their handler stays. While such a signal is
// unused, a timer checks that no other library has installed over the handler.
SignalSet busySignals();

// Call it after this thread has changed which signals it uses. The thread is woken to `sweep` when
// a handler is due to be removed.
void sweepLater(Thread& thread);

// Like `sweepLater`, after a change that no JavaScript thread has made.
void sweepSoon();

// Removes the handlers whose time has come.
void sweep();

// Sweeps at once, after this thread has given back all that it used, since no other thread may be
// left to sweep.
void sweepAfter(const Thread& thread);

}  // namespace sig::coexist
