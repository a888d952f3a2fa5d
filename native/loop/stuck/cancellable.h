#pragma once

#include "state/state.h"

namespace sig {

// One of this thread's loops has cancelled its step: abandons what runs in its `cancellable`.
void abandonCancelledCalls(Thread& thread);

}  // namespace sig
