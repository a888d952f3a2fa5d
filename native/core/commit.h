#pragma once

#include "core/state.h"

namespace sig {

// With the turn held, after `thread` has changed a block, a receiver or an action: brings the
// summaries and the kernel up to date, and wakes whoever has something to do because of it.
void commit(Thread& thread);

}  // namespace sig
