#include "loop/loops.h"

#include <algorithm>
#include <utility>

#include "delivery/keeper.h"
#include "delivery/lock.h"
#include "delivery/rule.h"
#include "loop/exit_by_signal.h"
#include "loop/stages.h"
#include "os/notice.h"
#include "os/waiting.h"
#include "state/receivers.h"

namespace sig {
namespace {

std::optional<Nanoseconds> toDelay(double ms) {
  constexpr double kCenturyMs = 3.2e12;
  if (!(ms >= 0)) return std::nullopt;
  return static_cast<Nanoseconds>(std::min(ms, kCenturyMs) * kMillisecond);
}

// Options decide where a loop is counted, so they can be set only while it has no signals.
Loop* findUnopened(Thread& thread, ReceiverId id) {
  Receiver* receiver = findLoop(thread, id);
  return receiver == nullptr || receiver->signals != 0 ? nullptr : &receiver->loop;
}

bool awaitsWorkersOutput() {
  const auto owes = [](const auto& thread) { return thread->owesOutput; };
  if (std::none_of(state.threads.begin(), state.threads.end(), owes)) return false;
  if (state.outputDueAt == 0) state.outputDueAt = now() + 2000 * kMillisecond;
  return now() < state.outputDueAt;
}

}  // namespace

int configureLoop(Thread& thread, ReceiverId id, bool defersListeners, bool forceOnRepeat,
                  bool exitBySignal, double deadlineMs, std::string notice) {
  const Lock lock;
  Loop* loop = findUnopened(thread, id);
  if (loop == nullptr) return EINVAL;
  if (const int error = notice.empty() ? 0 : prepareNotices()) return error;
  if (exitBySignal) prepareExitBySignal();
  loop->defersListeners = defersListeners;
  loop->forcing = forceOnRepeat ? ~SignalSet{0} : 0;
  loop->exitBySignal = exitBySignal;
  loop->deadline = toDelay(deadlineMs);
  loop->notice = std::move(notice);
  if (state.main != nullptr && state.main != &thread)
    wakeForMaintenance(*state.main);  // EPIPE guard
  return 0;
}

int configureStages(Thread& thread, ReceiverId id, SignalSet forcing, bool cancels, double graceMs,
                    bool mutesListeners, bool inherits, bool deadlineLingers) {
  const Lock lock;
  Loop* loop = findUnopened(thread, id);
  if (loop == nullptr) return EINVAL;
  if (const int error = startKeeper()) return error;  // a loop with no signals has a grace too
  loop->forcing |= forcing;
  loop->cancels = cancels;
  loop->grace = toDelay(graceMs);
  loop->mutesListeners = mutesListeners;
  loop->inherits = inherits;
  loop->deadlineLingers = deadlineLingers;
  return 0;
}

void interruptByEmit(int signo) {
  const Lock lock;
  forEachLoop(signo, [&](Receiver& receiver) { requestStop(receiver, bareEvent(signo)); });
}

void stopLoop(Thread& thread, ReceiverId id) {
  const Lock lock;
  if (Receiver* receiver = findLoop(thread, id)) stopWithoutSignal(*receiver);
}

int graceOf(Thread& thread, ReceiverId id) {
  const Lock lock;
  const Receiver* receiver = findLoop(thread, id);
  Grace grace = Grace::None;
  if (receiver != nullptr && receiver->loop.graceTimer.isSet()) grace = Grace::Running;
  if (receiver != nullptr && receiver->loop.cancelled) grace = Grace::Over;
  return static_cast<int>(grace);
}

std::optional<Event> firstEvent(Thread& thread, ReceiverId id) {
  const Lock lock;
  const Receiver* receiver = findOwn(thread, id);
  return receiver == nullptr ? std::nullopt : receiver->loop.first;
}

ReceiverId nextChangedLoop(Thread& thread) {
  const Lock lock;
  auto& changed = thread.changedLoops;
  return changed.empty() ? 0 : changed.extract(changed.begin()).value();
}

void beginClosing(Thread& thread, ReceiverId id, bool stopped) {
  const Lock lock;
  Receiver* receiver = findLoop(thread, id);
  if (receiver == nullptr) return;
  receiver->loop.stepIsOver = true;
  if (!stopped && !receiver->loop.first && receiver->signals != 0) setClosing(*receiver);
}

bool closingLoopKills(Thread& thread, ReceiverId id) {
  const Lock lock;
  const Receiver* receiver = findLoop(thread, id);
  return receiver != nullptr &&
         killsOnceReleased(receiver->signals & ~state.held.any() & ~state.subscribed.shared());
}

bool anyLoopOpen() {
  const Lock lock;
  return state.loops > 0;
}

bool anyLoopInterrupted() {
  const Lock lock;
  return !state.requested.empty() ||
         (state.interruptions.waiting() | (state.pending.waiting() & state.inLoops.any())) != 0;
}

bool onSignalMustWait(Thread& thread, ReceiverId id) {
  const Lock lock;
  const Receiver* receiver = findLoop(thread, id);
  return receiver != nullptr && receiver->loop.tookEarly &&
         (receiver->queue.waiting() & state.held.any()) != 0;
}

bool mayExit(Thread& thread, bool exits) {
  const Lock lock;
  if (&thread != state.main) return (thread.inLoops.any() | thread.held.any()) == 0;
  state.lingerIsDue = true;
  if ((state.inLoops.any() | state.held.any()) != 0) return false;
  if (awaitsWorkersOutput()) return false;
  if (exits) state.endingUntil = now() + 1000 * kMillisecond;
  return true;
}

void limitExit(int status) {
  static Timer& timer = *new Timer;
  const Lock lock;
  timer.set(2000 * kMillisecond, [status] { exitAtOnce(status & 0xff); });
}

void setOwesOutput(Thread& thread, bool owes) {
  const Lock lock;
  thread.owesOutput = owes;
}

bool awaitExit(Thread& thread) {
  {
    const Lock lock;
    if (!state.isEndingUnder(thread)) return false;
  }
  nap(kMillisecond);  // and no longer: only JavaScript can be terminated
  return true;
}

}  // namespace sig
