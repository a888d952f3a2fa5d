#include "addon/receivers.h"

#include <cmath>
#include <utility>

#include "coexist/listeners.h"
#include "delivery/commit.h"
#include "delivery/giving_way.h"
#include "delivery/lock.h"
#include "loop/stages.h"
#include "os/kernel_mask.h"
#include "state/priority_pool.h"
#include "state/receivers.h"

namespace sig {
namespace {

// A loop holds the main thread's listeners back, as a section does.
bool wouldDelayListeners(Thread& thread, ReceiverId id, SignalSet signals) {
  const Lock lock;
  const Receiver* receiver = findOwn(thread, id);
  return receiver != nullptr && receiver->loop.defersListeners &&
         shouldGiveWay(thread, signals & coexist::dueToListeners());
}

}  // namespace

ReceiverId openReceiver(Thread& thread, int kind) {
  const Lock lock;
  return addReceiver(thread, static_cast<ReceiverKind>(kind)).id;
}

int subscribe(Thread& thread, ReceiverId id, SignalSet signals) {
  signals &= platform::catchableSignals();
  if (wouldDelayListeners(thread, id, signals)) giveWay(thread, signals);
  SignalSet added = 0;
  {
    const Lock lock;
    Receiver* receiver = findOwn(thread, id);
    if (receiver == nullptr) return EINVAL;
    added = signals & ~receiver->signals;
    const SignalSet cancels = receiver->kind == ReceiverKind::Pool ? only(SIGCONT) : 0;
    if (const int error = catchSignals(added | cancels)) return error;
    setSubscription(*receiver, signals);
    if (signals == 0 && !receiver->loop.deadlineLingers) receiver->loop.deadlineTimer.cancel();
    if (receiver->loop.inherits) inheritInterruption(*receiver);
    commit(thread);
  }
  liftKernelMask(added);
  return 0;
}

void schedule(Thread& thread, ReceiverId id, bool paused, double priority) {
  const Lock lock;
  Receiver* receiver = findOwn(thread, id);
  if (receiver == nullptr || std::isnan(priority)) return;
  setSchedule(*receiver, paused, priority);
  if (!paused && receiver->queue.waiting() != 0) notify(thread);
}

bool closeReceiver(Thread& thread, ReceiverId id) {
  const Lock lock;
  Receiver* receiver = findOwn(thread, id);
  if (receiver == nullptr) return true;
  if (receiver->actions > 0) return false;
  if (receiver->kind == ReceiverKind::Action && receiver->queue.waiting() != 0) return false;
  removeReceiver(*receiver);
  commit(thread);
  return true;
}

double latestSequence() {
  const Lock lock(Lock::For::Reading);
  return static_cast<double>(state.sequence);
}

ReceiverId nextDue(Thread& thread, double horizon) {
  const Lock lock(Lock::For::Reading);
  thread.running = 0;
  thread.patience.onLook();
  return firstDue(thread, toSequence(horizon));
}

std::optional<Event> takeEvent(Thread& thread, ReceiverId id, bool evenIfBlocked, double horizon) {
  const Lock lock;
  Receiver* receiver = findOwn(thread, id);
  if (receiver == nullptr) return std::nullopt;
  const SignalSet among = ~(evenIfBlocked ? 0 : state.blocked());
  const int signo = receiver->queue.oldest(among, toSequence(horizon));
  if (signo == 0) return std::nullopt;
  if (!evenIfBlocked) thread.running = only(signo);
  Event event = dequeue(*receiver, signo);
  event.retired = receiver->actions == 0;
  return event;
}

bool hasUnread(Thread& thread) {
  const Lock lock;
  return ((thread.unread.any() | (thread.pools > 0 ? state.pool : 0)) & ~state.blocked()) != 0;
}

int takeRequest() {
  const Lock lock;
  return takeFromPool();
}

bool answerStop() {
  const Lock lock;
  return std::exchange(state.stop, State::Stop::None) != State::Stop::CalledOff;
}

}  // namespace sig
