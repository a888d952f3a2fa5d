// A callback waits while any thread blocks its signal. One thread's sections and loops, back to
// back, leave gaps too short for another thread to use, so in a gap the blocking thread waits for
// the thread that has a callback to run.
#pragma once

#include "state/state.h"

namespace sig {

// With the lock held: whether another thread has a callback for one of these signals to run, and is
// still worth waiting for.
bool shouldGiveWay(const Thread& thread, SignalSet signals);

// Without the lock. Waits until `shouldGiveWay` is false, but gives up after
// `RightOfWay::kForNewWork`.
void giveWay(const Thread& thread, SignalSet signals);

}  // namespace sig
