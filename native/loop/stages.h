// What a signal starts in a loop. A stop has stages: finish the step, give the step up, die.
#pragma once

#include "state/state.h"

namespace sig {

// The signal has arrived, though a section may still keep it from the loop. Starts the notice and
// the clocks, and answers a repeat. Telling a loop of the same arrival again does nothing.
void alert(Receiver& receiver, const Event& event);

// The signal that alerted it was discarded, or taken by sigwait.
void callOffAlert(Receiver& receiver, int signo);

// The loop takes the event.
void interrupt(Receiver& receiver, const Event& event);

// For a loop that has just opened with `inherit`.
void inheritInterruption(Receiver& receiver);

// `stop()`.
void stopWithoutSignal(Receiver& receiver);

}  // namespace sig
