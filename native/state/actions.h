// Each signal's actions, and their summaries in `state`.
#pragma once

#include "state/state.h"

namespace sig {

// Withdraws this thread's action, and puts the new one, if any, in force.
void replaceAction(Thread& thread, int signo, std::optional<Action> action);

// Replaces the original action, which is what the signal does without us.
void replaceOriginal(int signo, const Action& original);

// SA_RESETHAND: the action in force becomes SIG_DFL.
void resetAction(int signo);

void dropActionsOf(Thread& thread);

}  // namespace sig
