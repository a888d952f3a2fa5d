// What JavaScript asks of a loop. An id that is not one of the thread's own loops does nothing.
#include <cmath>
#include <utility>

#include "coexist/listeners.h"
#include "delivery/commit.h"
#include "delivery/giving_way.h"
#include "delivery/keeper.h"
#include "delivery/lock.h"
#include "delivery/rule.h"
#include "loop/ending/ending.h"
#include "loop/loop.h"
#include "loop/processes/parent.h"
#include "loop/terminal/raw_mode.h"
#include "napi/bind.h"
#include "os/kernel_mask.h"
#include "os/notice.h"
#include "state/receivers.h"

namespace sig {
namespace {

// A negative time is none.
std::optional<Nanoseconds> toDelay(double ms) {
  return ms >= 0 ? std::optional(fromMilliseconds(ms)) : std::nullopt;
}

// A loop keeps the main thread's listeners waiting, as a section does.
bool wouldDelayListeners(const Thread& thread, SignalSet signals) {
  const Lock lock;
  const SignalSet beingHeard = state.main == nullptr ? 0 : state.main->running;
  return shouldGiveWay(thread, signals & (coexist::dueToListeners() | beingHeard));
}

int open(Receiver& receiver, SignalSet signals, const LoopSettings& settings) {
  if (const int error = startKeeper()) return error;  // a loop with no signals has a grace too
  // A report has little time, so the thread that writes it is started long before the deadline.
  const bool mayWrite = !settings.notice.empty() || (settings.deadline && settings.has(kReports));
  if (const int error = mayWrite ? prepareNotices() : 0) return error;
  ending::installExitHandler();

  receiver.loop = std::make_unique<Loop>(receiver, settings);
  auto& loop = static_cast<Loop&>(*receiver.loop);
  if (const int error = changeSubscription(receiver, signals)) return error;
  if (settings.has(kInherits)) loop.inheritInterruption();
  if (settings.has(kCtrlCIsSignal) && job::beginCtrlC()) loop.atEnd(job::endCtrlC);
  if (settings.has(kStopsWithParent)) job::watchParent(loop);

  // The main thread guards its stdout against EPIPE while any thread has a loop.
  if (state.main != nullptr && state.main != receiver.thread) wakeForMaintenance(*state.main);
  return 0;
}

// Makes a new receiver a loop on these signals. Returns 0 or an errno; after an errno, the caller
// must close the receiver.
int openLoop(Thread& thread, ReceiverId id, SignalSet signals, int flags, SignalSet forcing,
             double graceMs, double deadlineMs, std::string notice, std::string noticeOfInt) {
  signals &= platform::catchableSignals();
  const LoopSettings settings{flags,
                              forcing,
                              toDelay(graceMs),
                              toDelay(deadlineMs),
                              std::move(notice),
                              std::move(noticeOfInt)};
  if (settings.has(kDefersListeners) && wouldDelayListeners(thread, signals))
    giveWay(thread, signals);
  {
    const Lock lock;
    Receiver* receiver = findOwn(thread, id);
    if (receiver == nullptr || receiver->signals != 0 || receiver->loop != nullptr) return EINVAL;
    if (const int error = open(*receiver, signals, settings)) return error;
  }
  liftKernelMask(signals);
  return 0;
}

void stopLoop(Thread& thread, ReceiverId id) {
  const Lock lock;
  if (Loop* loop = findLoop(thread, id)) loop->finishStep();
}

void notePoll(Thread& thread, ReceiverId id) {
  const Lock lock(Lock::For::Reading);
  if (Loop* loop = findLoop(thread, id)) loop->notePoll();
}

void noteExit(Thread& thread, ReceiverId id) {
  const Lock lock;
  if (Loop* loop = findLoop(thread, id)) loop->noteExit();
}

// Returns how far the stop has come by then.
StopStage beginClosing(Thread& thread, ReceiverId id) {
  const Lock lock;
  Loop* loop = findLoop(thread, id);
  if (loop == nullptr) return StopStage::Running;
  loop->beginClosing();
  return loop->stop();
}

// Whether `endLoop` would release a signal that kills.
bool endingLoopKills(Thread& thread, ReceiverId id) {
  const Lock lock;
  const Loop* loop = findLoop(thread, id);
  const SignalSet othersKeep = state.held.any() | state.subscribed.shared();
  return loop != nullptr && killsOnceReleased(loop->receiver().signals & ~othersKeep);
}

// Ends the loop, after `onEnd`. The loop stops catching; its receiver can still be read.
void endLoop(Thread& thread, ReceiverId id) {
  const Lock lock;
  Loop* loop = findLoop(thread, id);
  if (loop == nullptr) return;
  loop->end();
  changeSubscription(loop->receiver(), 0);  // only adding a signal can fail
}

// The signal that interrupted a loop.
std::optional<Event> firstEvent(Thread& thread, ReceiverId id) {
  const Lock lock(Lock::For::Reading);
  const Loop* loop = findLoop(thread, id);
  return loop == nullptr ? std::nullopt : loop->firstTaken();
}

// Whether a signal has arrived for the loop, even one that is still kept from it.
bool isAlerted(Thread& thread, ReceiverId id) {
  const Lock lock(Lock::For::Reading);
  const Loop* loop = findLoop(thread, id);
  return loop != nullptr && loop->isAlerted();
}

StopStage stopOf(Thread& thread, ReceiverId id) {
  const Lock lock(Lock::For::Reading);
  const Loop* loop = findLoop(thread, id);
  return loop == nullptr ? StopStage::Running : loop->stop();
}

// Infinite if no deadline is running.
double msToDeadline(Thread& thread, ReceiverId id) {
  const Lock lock(Lock::For::Reading);
  const Loop* loop = findLoop(thread, id);
  const auto dueAt = loop == nullptr ? std::nullopt : loop->deadlineAt();
  return dueAt ? static_cast<double>(*dueAt - now()) / kMillisecond : INFINITY;
}

bool onSignalMustWait(Thread& thread, ReceiverId id) {
  const Lock lock(Lock::For::Reading);
  const Loop* loop = findLoop(thread, id);
  return loop != nullptr && loop->onSignalMustWait();
}

ReceiverId nextChangedLoop(Thread& thread) {
  const Lock lock(Lock::For::Reading);
  return takeChangedLoop(thread);
}

// For `process.emit`: interrupts the loops that take this signal.
void interruptByEmit(Signo signo) {
  const Lock lock;
  const Event event = bareEvent(signo);
  forEachLoop(signo, [&](Receiver& receiver) { requestStop(receiver, event); });
}

bool anyLoopOpen() {
  const Lock lock(Lock::For::Reading);
  return isAnyLoopOpen();
}

// Whether a loop of any thread was ever interrupted, or will be as soon as a block ends.
bool anyLoopInterrupted() {
  const Lock lock(Lock::For::Reading);
  return wasAnyLoopInterrupted() || !state.loops.requested.empty() ||
         (state.pending.waiting() & state.loops.open.any()) != 0;
}

bool anyLoopAlerted() {
  const Lock lock(Lock::For::Reading);
  return wasAnyLoopAlerted();
}

}  // namespace

void addLoopCalls(Table& table) {
  table.add<openLoop>("openLoop");
  table.add<stopLoop>("stopLoop");
  table.add<notePoll>("notePoll");
  table.add<noteExit>("noteExit");
  table.add<beginClosing>("beginClosing");
  table.add<endingLoopKills>("endingLoopKills");
  table.add<endLoop>("endLoop");
  table.add<firstEvent>("firstEvent");
  table.add<isAlerted>("isAlerted");
  table.add<stopOf>("stopOf");
  table.add<msToDeadline>("msToDeadline");
  table.add<onSignalMustWait>("onSignalMustWait");
  table.add<nextChangedLoop>("nextChangedLoop");
  table.add<interruptByEmit>("interruptByEmit");
  table.add<anyLoopOpen>("anyLoopOpen");
  table.add<anyLoopInterrupted>("anyLoopInterrupted");
  table.add<anyLoopAlerted>("anyLoopAlerted");
}

}  // namespace sig
