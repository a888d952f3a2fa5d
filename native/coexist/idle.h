// When an unused handler is removed. Until then it acts as the earlier disposition would.
//
// Installing and removing cost about a hundred microseconds. So the handler stays until an event
// loop turns; and on a signal that is used again and again, until that has stopped for a while.
#pragma once

#include "state/state.h"

namespace sig::coexist {

// The signals whose handler stays for that reason. It is looked after meanwhile.
SignalSet busySignals();

// After this thread has changed what it uses: has it woken to `sweep` when the time has come.
void sweepLater(Thread& thread);

// The same after a change that no thread has made.
void sweepSoon();

// Removes the handlers whose time has come.
void sweep();

// After this thread has given back all that it used. No other may be left to sweep for it.
void sweepAfter(const Thread& thread);

}  // namespace sig::coexist
