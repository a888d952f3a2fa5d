// What a signal starts in a loop: the notice, the deadline, a forced death and the exit status.
#pragma once

#include "state/state.h"

namespace sig {

// The loop takes the event.
void interrupt(Receiver& receiver, const Event& event);

}  // namespace sig
