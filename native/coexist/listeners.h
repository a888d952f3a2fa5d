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
// for the signals of earlier calls until `retainStandIns` says that their stand-in listener is
// gone.
SignalSet announceStandIns();
void retainStandIns(SignalSet signals);
bool standInsAreStale();

// Keeps the handler on signals that only have listeners, so that `pause` can see them.
void setPausedFor(SignalSet signals);

// The signals for which the handler must stay, though they may have no user.
SignalSet neededForListeners();

// The events.

// Returns whether anyone listens. Unless the signal is `wanted`, the answer has to be exact.
bool tellListeners(const Event& event, bool wanted);

// The signals that listeners may not hear now, not even by an event that was queued for them
// earlier.
SignalSet keptFromListeners();

// The signals with an event that listeners have yet to hear.
SignalSet owedToListeners();
SignalSet queuedSignals();   // the owed signals that no loop defers
SignalSet dueToListeners();  // the queued signals that are not kept from listeners

// Takes over a signal that libuv had queued for listeners, and queues an event for them in its
// place.
void queueForListeners(int signo);

// The oldest event of this signal that waits to be emitted, or null.
Event* queuedForListeners(int signo);

// Takes the next event for the main thread to emit. If the event was `taken`, the call counts as
// `announceStandIns` for its signal.
std::optional<Event> nextForListeners(std::uint64_t horizon);

// After any change: releases to listeners what loops have deferred or what was blocked.
void updateListeners();

}  // namespace sig::coexist
