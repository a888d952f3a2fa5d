// Keeping libuv's hands off a signal.
//
// libuv calls sigaction for a signal's first watcher, and sets SIG_DFL after its last, whatever was
// there. An anchor is a watcher of our own on a private loop: while it exists, no `process.on`,
// `off` or `spawn` is the first or the last. Call all of these with the turn held.
#pragma once

#include "core/signal_set.h"

namespace sig::coexist {

// Returns 0 or an errno.
int prepareAnchors();

// A thread that entered libuv's handler just before ours was installed may finish at any time, and
// the event loop may never turn. So the keeper watches this descriptor, and reads the anchors. It
// is -1 where there is no libuv, never changes once the keeper runs, and needs no turn.
int anchorDescriptor();
void readAnchors();

// Adding the anchor makes libuv install its handler, if nobody else watches the signal. Install
// ours next; whatever reaches libuv in between is fed to the core.
void addAnchor(int signo);

// Removing it makes libuv set SIG_DFL, if nobody else watches the signal.
void removeAnchor(int signo);

// libuv starts its pool on first use. This starts it now, so that its threads can be given their
// masks before any real-time signal comes.
void startThreadPool();

// The rest is async-signal-safe.

SignalSet anchored();

// What libuv installs. The handler is null where there is no libuv.
const struct sigaction& libuvAction();

// Gives the signal to libuv's watchers. SIGCHLD needs no turn.
void passToLibuv(int signo);

}  // namespace sig::coexist
