// A callback waits while any thread blocks its signal. One thread's sections and loops, back to
// back, leave gaps too short for another thread to use, so in a gap the first waits for the second.
#pragma once

#include "state/state.h"

namespace sig {

// With the lock held: whether another thread has a callback for one of these signals to run, and is
// still worth waiting for.
bool shouldGiveWay(const Thread& thread, SignalSet signals);

// Without the lock. Returns when `shouldGiveWay` is false, which takes under 50 ms.
void giveWay(const Thread& thread, SignalSet signals);

}  // namespace sig
