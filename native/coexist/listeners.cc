#include "coexist/listeners.h"

#include "coexist/dispositions.h"
#include "coexist/host.h"
#include "coexist/libuv_anchor.h"
#include "core/commit.h"
#include "core/turn.h"

namespace sig::coexist {
namespace {

SignalSet listenedOnMain = 0;
SignalSet watchedInLibuv = 0;  // libuv had a watcher when we last looked
SignalSet heldBack = 0;        // until the last loop closes; repeats merge
SignalSet standing = 0;        // a stand-in listener exists, or is about to
SignalSet announced = 0;       // the stand-ins that the main thread was last woken for
EventQueue& forMain = *new EventQueue;

// Without the main thread's word, a listener may have come or gone at any time.
SignalSet uncertain() { return state.main == nullptr ? anchored() : 0; }

// With no anchor, adding a listener would install libuv's handler over ours.
SignalSet neededStandIns() { return (state.subscribed | state.handled) & anchored(); }

SignalSet readyForMain() { return ~state.blocked & (forMain.waiting() | heldBack); }

bool isUnwanted(int signo) {
  return !has(state.subscribed, signo) &&
         state.actions[signo].current().kind == ActionKind::Default &&
         platform::defaultAction(signo) != platform::DefaultAction::Nothing;
}

}  // namespace

bool adoptListeners(Thread& thread) {
  const Turn turn;
  if (state.main != nullptr || !platform::onMainThread()) return false;
  state.main = &thread;
  watchedInLibuv &= ~anchored();
  commit(thread);
  return true;
}

void setListened(int signo, bool listened) {
  const Turn turn;
  assign(listenedOnMain, signo, listened);
  reclaim(signo);
  watchedInLibuv &= ~only(signo);
  if (listened) handOverToLibuv(signo);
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
  const Event* queued = forMain.oldest(~state.blocked);
  if (queued != nullptr && static_cast<double>(queued->sequence) <= horizon) {
    return forMain.pop(queued->signo());
  }
  const SignalSet released = heldBack & ~state.heldByLoops & ~state.blocked;
  if (released == 0) return std::nullopt;
  Event event = bareEvent(lowest(released));
  event.taken = true;
  heldBack &= ~only(event.signo());
  return event;
}

int catchListened() {
  const Turn turn;
  return installForBlock(listenedOnMain & platform::catchableSignals());
}

void interruptLoops(int signo) {
  const Turn turn;
  Event event = bareEvent(signo);
  event.sequence = ++state.sequence;
  for (const auto& receiver : state.receivers) {
    if (receiver->kind == ReceiverKind::Loop && has(receiver->signals, signo)) {
      deliverTo(*receiver, event);
    }
  }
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

SignalSet standIns() { return standing; }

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
