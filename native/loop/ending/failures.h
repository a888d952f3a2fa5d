// The texts of the errors that lib/loop/ending/record.ts has noted. They are kept here, since a
// repeat or the deadline must print them while JavaScript is stuck.
#pragma once

#include "state/state.h"

namespace sig::ending {

// Hands every thread's errors to the writer of notices, and forgets them. False if there were none.
bool postFailures();

}  // namespace sig::ending
