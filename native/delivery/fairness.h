// Help for a signal that overlapping sections would never let through. Call these with the lock
// held.
#pragma once

#include "state/state.h"

namespace sig {

// A fair section of this thread does not start if it would hold one of these.
SignalSet keepingFairSectionsOut(const Thread& thread);

// After any change. Warns, once in the life of the process, if a signal has outlived by a second
// the sections that were open when it arrived, because newer ones hold it.
void watchForStarvation();

}  // namespace sig
