// Getting signals to `process.on` listeners while our handler has replaced libuv's.
//
// Once the main thread has loaded the package, it tells us which signals have listeners and emits
// their events itself (lib/core/coexist/listeners.ts). Until then we pass signals to libuv, and
// must ask libuv before concluding that nobody listens.
#pragma once

#include "state/state.h"

namespace sig::coexist {

// Who listens.

// The main thread says which signals have listeners: all at once as it loads the package, and then
// at each change.
void adoptListened(SignalSet listened);
void noteListened(int signo, bool listened);

void noteLibuvWatcher(int signo, bool watched);
SignalSet listenedOnMain();
SignalSet mayBeWatchedInLibuv();
bool knownUnwatched(int signo);

// What the main thread needs.

// The signals for which we should count as a listener. The handler stays installed for them, and
// for earlier ones until `retainStandIns` says that their stand-in listener is gone.
SignalSet announceStandIns();
void retainStandIns(SignalSet signals);
bool standInsAreStale();

// Keeps the handler on signals that only have listeners, so that `pause` can see them.
void setPausedFor(SignalSet signals);

// The signals for which the handler must stay, though they may have no user.
SignalSet neededForListeners();

// The events.

// Returns whether anyone listens. Unless the signal is `wanted`, that has to be exact.
bool tellListeners(const Event& event, bool wanted);

// Listeners hear none of these now, not even an event that was queued for them earlier.
SignalSet keptFromListeners();

// The signals with an event that listeners have yet to hear.
SignalSet owedToListeners();
SignalSet queuedSignals();   // of those, the ones that no loop defers
SignalSet dueToListeners();  // and no block either

// For a signal that libuv had queued for them.
void queueForListeners(int signo);

// The oldest event of this signal that waits to be emitted, or null.
Event* queuedForListeners(int signo);

// If the event was `taken`, this counts as `announceStandIns` for its signal.
std::optional<Event> nextForListeners(std::uint64_t horizon);

// After any change: releases to listeners what loops have deferred or blocks have held.
void updateListeners();

}  // namespace sig::coexist
