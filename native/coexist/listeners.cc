#include "coexist/listeners.h"

#include "coexist/host.h"
#include "coexist/libuv_anchor.h"

namespace sig::coexist {
namespace {

SignalSet onMain = 0;
SignalSet watchedInLibuv = 0;  // libuv had a watcher when we last looked
SignalSet deferred = 0;        // until the last loop closes; repeats merge
SignalSet standing = 0;        // a stand-in listener exists, or is about to
SignalSet announced = 0;       // the stand-ins that the main thread last asked about
SignalSet pausedFor = 0;       // the main thread waits in `pause` or `sigsuspend`
SignalSet wasReady = 0;        // what the main thread has been woken to emit
EventQueue& forMain = *new EventQueue;

// If the main thread has not loaded the package, a listener may have come or gone at any time.
SignalSet uncertain() { return state.main == nullptr ? anchored() : 0; }

// With no anchor, adding a listener would install libuv's handler over ours.
SignalSet neededStandIns() { return (state.subscribed.any() | state.handled) & anchored(); }

SignalSet released() { return deferred & ~state.loops.deferring.any() & ~state.blocked(); }

std::optional<Event> popForMain(std::uint64_t horizon) {
  if (const int signo = forMain.oldest(~keptFromListeners(), horizon)) return forMain.pop(signo);
  if (released() == 0) return std::nullopt;
  Event event = bareEvent(lowest(released()));
  event.taken = event.reachedLoop = true;
  deferred &= ~only(event.signo());
  return event;
}

}  // namespace

void adoptListened(SignalSet listened) {
  onMain = listened;
  watchedInLibuv &= ~(anchored() | listened);
}

void noteListened(int signo, bool listened) {
  assign(onMain, signo, listened);
  watchedInLibuv &= ~only(signo);
}

void noteLibuvWatcher(int signo, bool watched) {
  assign(watchedInLibuv, signo, watched && !has(onMain | standing, signo));
}

SignalSet listenedOnMain() { return onMain; }

SignalSet mayBeWatchedInLibuv() { return watchedInLibuv | uncertain(); }

bool knownUnwatched(int signo) {
  return state.main != nullptr && !has(onMain | watchedInLibuv, signo);
}

SignalSet announceStandIns() {
  announced = neededStandIns();
  standing |= announced;
  return announced;
}

void retainStandIns(SignalSet signals) { standing &= signals; }

bool standInsAreStale() { return neededStandIns() != announced; }

void setPausedFor(SignalSet signals) { pausedFor = signals; }

SignalSet keptFromListeners() {
  return state.blocked() | (state.loops.closing.any() & state.loops.deferring.any());
}

SignalSet owedToListeners() { return deferred | forMain.waiting(); }

SignalSet queuedSignals() { return forMain.waiting() | (deferred & ~state.loops.deferring.any()); }

SignalSet dueToListeners() { return queuedSignals() & ~keptFromListeners(); }

void queueForListeners(int signo) {
  Event event = bareEvent(signo);
  event.sequence = ++state.sequence;
  forMain.push(event);
  state.main->rightOfWay.onNewWork();
}

SignalSet neededForListeners() { return standing | pausedFor | owedToListeners(); }

bool tellListeners(const Event& event, bool wanted) {
  const int signo = event.signo();
  if (!wanted && has(uncertain() & ~kHarmless, signo)) {
    assign(watchedInLibuv, signo, libuvHasOtherWatchers(signo));
  }
  if (!has(onMain | mayBeWatchedInLibuv(), signo)) return false;

  if (signo == SIGCHLD && hasLibuv()) {
    // The handler has already passed SIGCHLD to libuv.
  } else if (has(state.loops.deferring.any(), signo)) {
    deferred |= only(signo);
  } else if (has(onMain, signo)) {
    forMain.push(event);
  } else if (!event.wasPassedToLibuv) {
    passToLibuv(signo);
  }
  if (has(onMain, signo)) {
    ++state.main->deliveries;
    state.main->rightOfWay.onNewWork();
    announce();
    wakeForMaintenance(*state.main);
  }
  return has(onMain | watchedInLibuv, signo);
}

Event* queuedForListeners(int signo) {
  return has(forMain.waiting(), signo) ? &forMain.first(signo) : nullptr;
}

std::optional<Event> nextForListeners(std::uint64_t horizon) {
  const auto event = popForMain(horizon);
  // A listener may raise the signal again, which would be lost if libuv gave it to the stand-in.
  if (event && event->taken) standing |= only(event->signo());
  return event;
}

void updateListeners() {
  for (int signo : Each(released() & ~onMain)) {
    deferred &= ~only(signo);
    if (has(mayBeWatchedInLibuv(), signo)) passToLibuv(signo);
  }
  const SignalSet ready = dueToListeners();
  if ((ready & ~wasReady) != 0 && state.main != nullptr) wakeForMaintenance(*state.main);
  wasReady = ready;
}

}  // namespace sig::coexist
