// For the main thread's JavaScript, which answers for `process.on` listeners. coexist/listeners.h
// says more.
#pragma once

#include "state/state.h"

namespace sig {

// True if this is the main thread; it then answers for the listeners from now on.
bool adoptListeners(Thread& thread, SignalSet listened);

void setListened(int signo, bool listened);

SignalSet wantStandIns();
void keepStandIns(Thread& thread, SignalSet signals);

std::optional<Event> takeForListeners(Thread& thread, double horizon);

// The signals that listeners could hear now.
SignalSet listenersDue();

// libuv is about to call the listeners. True if it must not: the core has taken the signal over.
bool withholdFromListeners(int signo);

// Around `pause` and `sigsuspend`. Returns 0 or an errno.
int catchListened(Thread& thread, bool catches);

// Delivers to the open loops a signal that libuv had queued before they opened.
void interruptLoops(int signo);

}  // namespace sig
