// Getting signals to `process.on` listeners while our handler has replaced libuv's.
//
// Once the main thread has loaded the package, it tells us which signals have listeners and emits
// their events itself (lib/core/coexist/listeners.ts). Until then we pass signals to libuv, and
// must ask libuv before concluding that nobody listens.
#pragma once

#include "core/handler.h"

namespace sig::coexist {

// For the main thread's JavaScript. Each takes the turn.

// True if this is the main thread; it then answers for the listeners from now on.
bool adoptListeners(Thread& thread, SignalSet listened);

void setListened(int signo, bool listened);

// The signals for which we should count as a listener. The handler stays installed for them, and
// for earlier ones until `keepStandIns` says that their stand-in listener is gone.
SignalSet wantStandIns();
void keepStandIns(SignalSet signals);

// If the event was `taken`, this counts as `wantStandIns` for its signal.
std::optional<Event> takeForListeners(double horizon);

// Keeps the handler on signals that only have listeners, so that `pause` can see them. Returns 0 or
// an errno.
int catchListened(bool catches);

// Delivers to the open loops a signal that libuv had queued before they opened.
void interruptLoops(int signo);

// With the turn held.

bool reserveForListeners(SignalSet signals);
void noteLibuvWatcher(int signo, bool watched);
bool knownUnwatched(int signo);

// The signals for which the handler must stay, though they may have no user.
SignalSet neededForListeners();

// After any change: releases what loops or blocks held back.
void updateListeners();

// Async-signal-safe. Returns whether anyone listens.
bool tellListeners(const Event& event);

// Those of `signals` that the caller can deliver now. A handler cannot ask libuv, and leaves that
// to the keeper thread. Async-signal-safe for Caller::Handler.
SignalSet decidable(SignalSet signals, Caller caller);

}  // namespace sig::coexist
