// For the main thread's JavaScript, which answers for `process.on` listeners. coexist/listeners.h
// says more.
#include "coexist/listeners.h"
#include "coexist/dispositions.h"
#include "delivery/commit.h"
#include "delivery/lock.h"
#include "delivery/rule.h"
#include "napi/bind.h"

namespace sig {
namespace {

std::atomic<bool> warningIsClaimed{false};

// True if this is the main thread; it then answers for the listeners from now on.
bool adoptListeners(Thread& thread, SignalSet listened) {
  const Lock lock;
  if (state.main != nullptr || !platform::onMainThread()) return false;
  state.main = &thread;
  coexist::adoptListened(listened);
  commit(thread);
  if (state.used() != 0) wakeForMaintenance(thread);  // workers have come first
  return true;
}

void setListened(Signo signo, bool listened) {
  const Lock lock;
  if (state.main == nullptr) return;
  const bool before = has(coexist::listenedOnMain(), signo);
  coexist::reclaim(signo);
  coexist::noteListened(signo, listened);
  if (listened && !before) coexist::handOverToLibuv(signo);
  if (!listened && before) coexist::onLastListenerGone(signo);
}

SignalSet wantStandIns() {
  const Lock lock;
  return coexist::announceStandIns();
}

void keepStandIns(Thread& thread, SignalSet signals) {
  const Lock lock;
  coexist::retainStandIns(signals);
  commit(thread);
}

std::optional<Event> takeForListeners(Thread& thread, double horizon) {
  const Lock lock;
  thread.running = 0;
  while (auto event = coexist::nextForListeners(toSequence(horizon))) {
    Event forLoops = *event;
    if (!event->reachedLoop) deliverToLoops(forLoops);  // every open loop is newer
    if (forLoops.muted) continue;
    thread.running = only(event->signo());
    return event;
  }
  return std::nullopt;
}

// The signals that listeners could hear now.
SignalSet listenersDue() {
  const Lock lock;
  return coexist::dueToListeners();
}

// Called before and after `pause` and `sigsuspend`: while `catches`, keeps our handler on the
// signals that have listeners. Returns 0 or an errno.
int catchListened(Thread& thread, bool catches) {
  const Lock lock;
  const SignalSet signals = catches ? coexist::listenedOnMain() & platform::catchableSignals() : 0;
  const int error = catchForBlock(signals);
  if (error == 0) coexist::setPausedFor(signals);
  commit(thread);
  return error;
}

// Delivers to the open loops a signal that libuv had queued before they opened.
void interruptByQueuedSignal(Signo signo) {
  const Lock lock;
  // If another addon may watch the signal in libuv, it was we who passed the signal to libuv, for
  // that watcher.
  if (has(coexist::mayBeWatchedInLibuv(), signo)) return;
  Event event = bareEvent(signo);
  deliverToLoops(event);
}

// For the warning under tsx: true for the first caller in the process.
bool claimWarning() { return !warningIsClaimed.exchange(true); }

}  // namespace

void addListenerCalls(Table& table) {
  table.add<adoptListeners>("adoptListeners");
  table.add<setListened>("setListened");
  table.add<wantStandIns>("wantStandIns");
  table.add<keepStandIns>("keepStandIns");
  table.add<takeForListeners>("takeForListeners");
  table.add<listenersDue>("listenersDue");
  table.add<catchListened>("catchListened");
  table.add<interruptByQueuedSignal>("interruptByQueuedSignal");
  table.add<claimWarning>("claimWarning");
}

}  // namespace sig
