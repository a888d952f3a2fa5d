// Opening, reading and closing receivers. An id that is not one of the thread's own does nothing.
#include <cmath>

#include "delivery/commit.h"
#include "delivery/lock.h"
#include "loop/ending/ending.h"
#include "napi/bind.h"
#include "os/kernel_mask.h"
#include "state/priority_pool.h"
#include "state/receivers.h"

namespace sig {
namespace {

// Returns the id of a receiver that has no signals yet.
ReceiverId openReceiver(Thread& thread, int kind) {
  const Lock lock;
  return addReceiver(thread, static_cast<ReceiverKind>(kind)).id;
}

// Returns 0 or an errno.
int subscribe(Thread& thread, ReceiverId id, SignalSet signals) {
  signals &= platform::catchableSignals();
  SignalSet added = 0;
  {
    const Lock lock;
    Receiver* receiver = findOwn(thread, id);
    if (receiver == nullptr) return EINVAL;
    added = signals & ~receiver->signals;
    if (const int error = changeSubscription(*receiver, signals)) return error;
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

// Closes the receiver and drops its events. An action's receiver stays while it is in use. True if
// the receiver is closed.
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

// The sequence number of the latest delivery.
double latestSequence() {
  const Lock lock(Lock::For::Reading);
  return static_cast<double>(state.sequence);
}

// The receiver whose callback should run next, for an event no later than `horizon`; 0 if none.
ReceiverId nextDue(Thread& thread, double horizon) {
  const Lock lock(Lock::For::Reading);
  thread.running = 0;
  thread.rightOfWay.onCheckForWork();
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

// Whether something that was delivered to this thread has not been read.
bool hasUnread(Thread& thread) {
  const Lock lock;
  return ((thread.unread.any() | requestsFor(thread)) & ~state.blocked()) != 0;
}

// SignalHandler's option. Call it before the receiver subscribes.
void setExitBySignal(Thread& thread, ReceiverId id, bool exitsBySignal) {
  const Lock lock;
  Receiver* receiver = findOwn(thread, id);
  if (receiver == nullptr || receiver->kind != ReceiverKind::Pool) return;
  ending::installExitHandler();
  receiver->onDelivery = [exitsBySignal](const Event& event) {
    ending::onTaken(event.signo(), event.arrivedAt, exitsBySignal);
  };
}

// SignalHandler's query: a `SignalInfo`.
int takeRequest(Thread& thread, ReceiverId id) {
  const Lock lock;
  Receiver* receiver = findOwn(thread, id);
  return receiver != nullptr && receiver->kind == ReceiverKind::Pool ? takeFromPool(*receiver) : 0;
}

// False if the process should not stop after all.
bool answerStopRequest() {
  const Lock lock;
  return answerStop();
}

}  // namespace

void addReceiverCalls(Table& table) {
  table.add<openReceiver>("openReceiver");
  table.add<subscribe>("subscribe");
  table.add<schedule>("schedule");
  table.add<closeReceiver>("closeReceiver");
  table.add<latestSequence>("latestSequence");
  table.add<nextDue>("nextDue");
  table.add<takeEvent>("takeEvent");
  table.add<hasUnread>("hasUnread");
  table.add<setExitBySignal>("setExitBySignal");
  table.add<takeRequest>("takeRequest");
  table.add<answerStopRequest>("answerStop");
}

}  // namespace sig
