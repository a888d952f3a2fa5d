#include "coexist/listeners.h"

#include "coexist/dispositions.h"
#include "coexist/host.h"
#include "coexist/libuv_anchor.h"
#include "core/commit.h"
#include "core/keeper.h"
#include "core/turn.h"

namespace sig::coexist {
namespace {

SignalSet listenedOnMain = 0;
SignalSet watchedInLibuv = 0;  // libuv had a watcher when we last looked
SignalSet heldBack = 0;        // until the last loop closes; repeats merge
SignalSet standing = 0;        // a stand-in listener exists, or is about to
SignalSet announced = 0;       // the stand-ins that the main thread was last woken for
SignalSet pausedFor = 0;       // the main thread waits in `pause` or `sigsuspend`
EventQueue& forMain = *new EventQueue;

// Without the main thread's word, a listener may have come or gone at any time.
SignalSet uncertain() { return state.main == nullptr ? anchored() : 0; }

// With no anchor, adding a listener would install libuv's handler over ours.
SignalSet neededStandIns() { return (state.subscribed | state.handled) & anchored(); }

SignalSet readyForMain() {
  return ~state.blocked & (forMain.waiting() | (heldBack & ~state.heldByLoops));
}

bool isUnwanted(int signo) {
  return !has(state.subscribed, signo) &&
         state.actions[signo].current().kind == ActionKind::Default &&
         platform::defaultAction(signo) != platform::DefaultAction::Nothing;
}

std::optional<Event> nextForMain(double horizon) {
  const Event* queued = forMain.oldest(~state.blocked);
  if (queued != nullptr && static_cast<double>(queued->sequence) <= horizon) {
    return forMain.pop(queued->signo());
  }
  const SignalSet released = heldBack & ~state.heldByLoops & ~state.blocked;
  if (released == 0) return std::nullopt;
  Event event = bareEvent(lowest(released));
  event.taken = event.reachedLoop = true;
  heldBack &= ~only(event.signo());
  return event;
}

void deliverToLoops(Event event) {
  event.sequence = ++state.sequence;
  for (const auto& receiver : state.receivers) {
    if (receiver->kind == ReceiverKind::Loop && has(receiver->signals, event.signo())) {
      deliverTo(*receiver, event);
    }
  }
}

}  // namespace

bool adoptListeners(Thread& thread, SignalSet listened) {
  const Turn turn;
  if (state.main != nullptr || !platform::onMainThread()) return false;
  state.main = &thread;
  listenedOnMain = listened;
  watchedInLibuv &= ~(anchored() | listened);
  commit(thread);
  return true;
}

void setListened(int signo, bool listened) {
  const Turn turn;
  const bool first = listened && !has(listenedOnMain, signo);
  assign(listenedOnMain, signo, listened);
  reclaim(signo);
  watchedInLibuv &= ~only(signo);
  if (first) handOverToLibuv(signo);
}

SignalSet wantStandIns() {
  const Turn turn;
  announced = neededStandIns();
  standing |= announced;
  return announced;
}

void keepStandIns(SignalSet signals) {
  const Turn turn;
  standing &= signals;
  if (state.main != nullptr) commit(*state.main);
}

std::optional<Event> takeForListeners(double horizon) {
  const Turn turn;
  const auto event = nextForMain(horizon);
  if (!event) return std::nullopt;
  if (!event->reachedLoop) deliverToLoops(*event);  // every loop that is open came after it
  // A listener may raise the signal again, which would be lost if libuv gave it to the stand-in.
  if (event->taken) standing |= only(event->signo());
  return event;
}

int catchListened(bool catches) {
  const Turn turn;
  const SignalSet signals = catches ? listenedOnMain & platform::catchableSignals() : 0;
  const int error = installForBlock(signals);
  if (error == 0) pausedFor = signals;
  return error;
}

void interruptLoops(int signo) {
  const Turn turn;
  // Then it was we who passed it to libuv, for another addon's watcher.
  if (!has(watchedInLibuv, signo)) deliverToLoops(bareEvent(signo));
}

bool reserveForListeners(SignalSet signals) {
  return forMain.reserve(signals & ~platform::realtimeSignals());
}

void noteLibuvWatcher(int signo, bool watched) {
  assign(watchedInLibuv, signo, watched && !has(listenedOnMain | standing, signo));
}

bool knownUnwatched(int signo) {
  return state.main != nullptr && !has(listenedOnMain | watchedInLibuv, signo);
}

SignalSet neededForListeners() { return standing | pausedFor | heldBack | forMain.waiting(); }

void updateListeners() {
  for (int signo : Each(heldBack & ~state.heldByLoops & ~listenedOnMain & ~state.blocked)) {
    heldBack &= ~only(signo);
    if (has(watchedInLibuv | uncertain(), signo)) passToLibuv(signo);
  }
  if (state.main == nullptr) return;
  if (readyForMain() != 0 || neededStandIns() != announced) state.main->loopPipe.wake();
}

bool tellListeners(const Event& event) {
  const int signo = event.signo();
  const bool onMain = state.main != nullptr && has(listenedOnMain, signo);
  const bool heard = onMain || has(watchedInLibuv, signo);
  if (!heard && !has(uncertain(), signo)) return false;

  if (signo == SIGCHLD && hasLibuv()) {
    // libuv has had it already.
  } else if (has(state.heldByLoops, signo)) {
    heldBack |= only(signo);
  } else if (onMain) {
    forMain.push(event);
  } else {
    passToLibuv(signo);
  }
  if (onMain) {
    ++state.main->deliveries;
    notify(*state.main);
  }
  return heard;
}

SignalSet decidable(SignalSet signals, Caller caller) {
  for (int signo : Each(signals & uncertain())) {
    if (!isUnwanted(signo)) continue;
    if (caller == Caller::Ordinary) {
      assign(watchedInLibuv, signo, libuvHasOtherWatchers(signo));
    } else {
      signals &= ~only(signo);
      wakeKeeper();
    }
  }
  return signals;
}

}  // namespace sig::coexist
