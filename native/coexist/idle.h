// When an unused handler is removed. Until then it acts as the earlier disposition would.
//
// Installing and removing cost about a hundred microseconds. So the handler stays until an event
// loop turns; and on a signal that is used again and again, until that has stopped for a while.
#pragma once

#include "state/state.h"

namespace sig::coexist {

// The signals that are used again and again, so that their handler stays. While such a signal is
// unused, a timer checks that no other library has installed over the handler.
SignalSet busySignals();

// Call it after this thread has changed which signals it uses. The thread is woken to `sweep` when
// a handler is due to be removed.
void sweepLater(Thread& thread);

// The same after a change that no thread has made.
void sweepSoon();

// Removes the handlers whose time has come.
void sweep();

// After this thread has given back all that it used. No other may be left to sweep for it.
void sweepAfter(const Thread& thread);

}  // namespace sig::coexist
