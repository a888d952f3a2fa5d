#pragma once

#include "state/state.h"

namespace sig {

// The deadline under `report`: says where this thread is, and dies by the signal. The call returns
// at once, since the thread may need the lock to answer. Nothing calls the death off.
void reportAndDie(Thread& thread, int signo, Nanoseconds deadline);

}  // namespace sig
