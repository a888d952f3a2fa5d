// The two ends of every change to what a thread uses. Call them with the lock held.
#pragma once

#include "state/state.h"

namespace sig {

// Before the change: installs the handler. Each returns 0 or an errno, and changes no disposition
// if it fails.
int catchSignals(SignalSet signals);
int catchForBlock(SignalSet signals);

// After the change: restores the kernel's mask, and schedules the removal of unused handlers and
// the update of stand-ins.
void commit(Thread& thread);

// Changes a receiver's signals, with `catchSignals` before and `commit` after. Returns 0 or an
// errno. Once the lock is left, call `liftKernelMask` for the signals that were added.
int changeSubscription(Receiver& receiver, SignalSet signals);

// Turns a horizon from JavaScript into a sequence number.
std::uint64_t toSequence(double horizon);

}  // namespace sig
