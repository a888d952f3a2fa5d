// The two ends of every change to what a thread uses. Call them with the lock held.
#pragma once

#include "state/state.h"

namespace sig {

// Before the change: installs the handler. Each returns 0 or an errno, and changes no disposition
// if it fails.
int catchSignals(SignalSet signals);
int catchForBlock(SignalSet signals);

// After it.
void commit(Thread& thread);

// JavaScript's numbers, as the state has them.
std::uint64_t toSequence(double horizon);

}  // namespace sig
