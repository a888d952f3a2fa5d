// Keeping libuv's hands off a signal.
//
// libuv calls sigaction for a signal's first watcher, and sets SIG_DFL after its last, whatever was
// there. An anchor is a watcher of our own on a private loop: while it exists, no `process.on`,
// `off` or `spawn` is the first or the last.
#pragma once

#include "handler/signal_set.h"

namespace sig::coexist {

// Returns 0 or an errno.
int prepareAnchors();

// A thread that entered libuv's handler just before ours was installed may finish at any time, and
// the event loop may never turn. So the keeper watches this descriptor, and reads the anchors. The
// descriptor is -1 where there is no libuv, never changes once the keeper runs, and needs no lock.
int anchorDescriptor();
void readAnchors();

// Adding the anchor makes libuv install its handler, if nobody else watches the signal. Install
// ours next; whatever reaches libuv in between is fed to the core.
void addAnchor(int signo);

// Removing the anchor makes libuv set SIG_DFL, if nobody else watches the signal.
void removeAnchor(int signo);

// Whether libuv has a watcher beside our anchor. The only way to ask is to take the anchor away,
// which sets SIG_DFL for a moment: call this only where "no" means the default action anyway.
bool libuvHasOtherWatchers(int signo);

// libuv starts its pool on first use. This starts it now, so that its threads can be given their
// masks before any real-time signal comes.
void startThreadPool();

SignalSet anchored();

// What libuv installs. The handler is null where there is no libuv.
const struct sigaction& libuvAction();

// Gives the signal to libuv's watchers.
void passToLibuv(int signo);

}  // namespace sig::coexist
