// The errors that loops have thrown, as text. The process may end while JavaScript is stuck, or
// before an error has reached the top, and the error must then be printed from here.
#pragma once

#include "state/state.h"

namespace sig::ending {

// Hands the errors to the writer of notices, and forgets them. For a worker these are its own, and
// for null or the main thread all. False if there were none.
bool postFailures(const Thread* thread = nullptr);

}  // namespace sig::ending
