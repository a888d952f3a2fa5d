// The two ends of every change to what a thread uses. Call them with the lock held.
#pragma once

#include "state/state.h"

namespace sig {

// Before the change: installs the handler. Each returns 0 or an errno, and changes no disposition
// if it fails.
int catchSignals(SignalSet signals);
int catchForBlock(SignalSet signals);

// After the change.
void commit(Thread& thread);

// Both ends, around a change of a receiver's signals. Returns 0 or an errno. Once the lock is left,
// call `liftKernelMask` for the signals that were added.
int changeSubscription(Receiver& receiver, SignalSet signals);

// JavaScript's numbers, as the state has them.
std::uint64_t toSequence(double horizon);

}  // namespace sig
