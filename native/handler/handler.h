#pragma once

#include "handler/board.h"

namespace sig {

// The one handler that is installed for every signal.
void onSignal(int signo, siginfo_t* info, void* context);

// Before it is first installed.
void bindHandlersCalls();

// Calls somebody else's handler. If that one chains back to ours, ours does nothing.
void callOther(HandlerFunction other, siginfo_t info, void* context);

}  // namespace sig
