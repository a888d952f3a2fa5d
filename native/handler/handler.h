#pragma once

#include "handler/board.h"

namespace sig {

// The one handler that is installed for every signal.
void onSignal(int signo, siginfo_t* info, void* context);

// Calls somebody else's handler. If that one chains back to ours, ours does nothing.
void callOther(HandlerFunction other, siginfo_t info, void* context);

}  // namespace sig
