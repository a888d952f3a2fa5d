#include "addon/listeners.h"

#include "coexist/dispositions.h"
#include "coexist/listeners.h"
#include "delivery/commit.h"
#include "delivery/lock.h"
#include "delivery/rule.h"

namespace sig {

bool adoptListeners(Thread& thread, SignalSet listened) {
  const Lock lock;
  if (state.main != nullptr || !platform::onMainThread()) return false;
  state.main = &thread;
  coexist::adoptListened(listened);
  commit(thread);
  if (state.used() != 0) wakeForMaintenance(thread);  // workers have come first
  return true;
}

void setListened(int signo, bool listened) {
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
    if (!event->reachedLoop) deliverToLoops(forLoops);  // every open loop came after it
    if (forLoops.muted) continue;
    thread.running = only(event->signo());
    return event;
  }
  return std::nullopt;
}

SignalSet listenersDue() {
  const Lock lock;
  return coexist::dueToListeners();
}

bool withholdFromListeners(int signo) {
  const Lock lock;
  const SignalSet withheld = coexist::keptFromListeners() | state.mutedByLoops.any();
  if (!has(coexist::listenedOnMain() & withheld, signo)) return false;
  coexist::queueForListeners(signo);
  return true;
}

int catchListened(Thread& thread, bool catches) {
  const Lock lock;
  const SignalSet signals = catches ? coexist::listenedOnMain() & platform::catchableSignals() : 0;
  const int error = catchForBlock(signals);
  if (error == 0) coexist::setPausedFor(signals);
  commit(thread);
  return error;
}

void interruptLoops(int signo) {
  const Lock lock;
  // Then it was we who passed it to libuv, for another addon's watcher.
  if (has(coexist::mayBeWatchedInLibuv(), signo)) return;
  Event event = bareEvent(signo);
  deliverToLoops(event);
}

}  // namespace sig
