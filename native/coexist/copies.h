// Several installed copies of the package must share one core. Two cores would each take the
// other's handler for a foreign one, and neither would know of the other's blocks.
#pragma once

namespace sig::coexist {

// Pins this library in memory, since Node unloads it with the last worker that loaded it, and makes
// `symbol` visible to later copies. Returns the first copy's `symbol`, which may be `ours`.
void* firstCopy(const char* symbol, void* ours);

}  // namespace sig::coexist
