// Critical sections. The core sees them in groups, as holds (state/blocks.h).
#pragma once

#include "state/state.h"

namespace sig {

// Returns 0 or an errno; or -1 if it is open, but the thread must first `awaitExit` (loops.h).
int openGroup(Thread& thread, GroupId id, SignalSet signals);

// For a fair section: whether one of these signals waits behind other sections. If so, the thread
// is woken for maintenance when that changes.
bool queueBehind(Thread& thread, SignalSet signals);

// Whether closing this hold would release a signal that kills.
bool closingKills(Thread& thread, GroupId id);

// The bits are those of `Closed` in lib/core/binding.ts.
enum Closed { kUnblocked = 1, kListenersDue = 2 };

// Delivers what that releases, and returns `Closed` bits.
int closeGroup(Thread& thread, GroupId id);

}  // namespace sig
