// AtomicLoop's `stopWithParent`.
#pragma once

#include "loop/loop.h"

namespace sig::job {

// With the lock held and the keeper running. Until the loop ends, interrupts it once the parent has
// ended, or an ancestor in the same process group.
void watchParent(Loop& loop);

}  // namespace sig::job
