// Several installed copies of the package must share one core. Two cores would each take the
// other's handler for a foreign one, and neither would know of the other's blocks.
#pragma once

namespace sig::coexist {

// Without the lock. Pins this library in memory, since Node unloads it with the last worker that
// loaded it. Returns the `attach` function of the first copy in the process, which may be `ours`.
void* firstCopy(void* ours);

}  // namespace sig::coexist
