// Help for a signal that overlapping sections would never let through. Call these with the lock
// held.
#pragma once

#include "state/state.h"

namespace sig {

// Returns the signals that keep fair sections out: one of this thread does not start if it would
// hold any of them.
SignalSet keepingFairSectionsOut(const Thread& thread);

// Call it after any change. It warns, once in the life of the process, if a signal has outlived by
// a second the sections that were open when it arrived, because newer ones hold it.
void watchForStarvation();

}  // namespace sig
