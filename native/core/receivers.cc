#include "core/receivers.h"

#include <algorithm>
#include <utility>

#include "coexist/dispositions.h"
#include "core/actions.h"
#include "core/commit.h"
#include "core/deadline.h"
#include "core/exit_by_signal.h"
#include "core/kernel_mask.h"
#include "core/notice.h"
#include "core/priority_pool.h"
#include "core/turn.h"

namespace sig {
namespace {

Receiver* findOwn(Thread& thread, ReceiverId id) {
  Receiver* receiver = findReceiver(id);
  return receiver != nullptr && receiver->thread == &thread ? receiver : nullptr;
}

template <typename Test>
bool anyReceiver(Test test) {
  return std::any_of(state.receivers.begin(), state.receivers.end(),
                     [&](const auto& receiver) { return test(*receiver); });
}

template <typename Test>
void dropReceivers(Test test) {
  auto& all = state.receivers;
  all.erase(std::remove_if(all.begin(), all.end(), [&](const auto& one) { return test(*one); }),
            all.end());
  if (!anyReceiver([](const Receiver& other) { return other.kind == ReceiverKind::Pool; })) {
    state.pool = 0;
  }
}

const Event* oldestUpTo(const Receiver& receiver, SignalSet among, double horizon) {
  const Event* event = receiver.queue.oldest(among);
  return event != nullptr && static_cast<double>(event->sequence) <= horizon ? event : nullptr;
}

}  // namespace

ReceiverId openReceiver(Thread& thread, int kind) {
  static ReceiverId lastId = 0;
  auto receiver = std::make_unique<Receiver>();
  receiver->thread = &thread;
  receiver->kind = static_cast<ReceiverKind>(kind);
  const Turn turn;
  receiver->id = ++lastId;
  state.receivers.push_back(std::move(receiver));
  return lastId;
}

int configureLoop(Thread& thread, ReceiverId id, bool holdsListeners, bool forceOnRepeat,
                  bool exitBySignal, double deadlineMs, std::string notice) {
  constexpr double kCenturyMs = 3.2e12;
  const Turn turn;
  Receiver* receiver = findOwn(thread, id);
  if (receiver == nullptr) return EINVAL;
  Loop& loop = receiver->loop;
  if (deadlineMs >= 0) {
    if (const int error = prepareDeadlines()) return error;
    loop.deadline = static_cast<Nanoseconds>(std::min(deadlineMs, kCenturyMs) * kMillisecond);
  }
  if (!notice.empty()) {
    if (const int error = prepareNotices()) return error;
    loop.notice = std::move(notice);
  }
  if (exitBySignal) prepareExitBySignal();
  loop.holdsListeners = holdsListeners;
  loop.forceOnRepeat = forceOnRepeat;
  loop.exitBySignal = exitBySignal;
  if (state.main != nullptr && state.main != &thread) state.main->loopPipe.wake();  // EPIPE guard
  return 0;
}

int subscribe(Thread& thread, ReceiverId id, SignalSet signals) {
  signals &= platform::catchableSignals();
  SignalSet added = 0;
  {
    const Turn turn;
    Receiver* receiver = findOwn(thread, id);
    if (receiver == nullptr) return EINVAL;
    added = signals & ~receiver->signals;
    if (receiver->kind != ReceiverKind::Pool && !receiver->queue.reserve(added)) return ENOMEM;
    if (const int error = coexist::install(added)) return error;
    receiver->signals = signals;
    commit(thread);
  }
  liftKernelMask(added);
  return 0;
}

void schedule(Thread& thread, ReceiverId id, bool paused, double priority) {
  const Turn turn;
  Receiver* receiver = findOwn(thread, id);
  if (receiver == nullptr) return;
  receiver->paused = paused;
  receiver->priority = priority;
  if (!paused && receiver->queue.waiting() != 0) notify(thread);
}

bool closeReceiver(Thread& thread, ReceiverId id) {
  const Turn turn;
  const Receiver* receiver = findOwn(thread, id);
  if (receiver == nullptr) return true;
  if (receiver->kind == ReceiverKind::Action &&
      (receiver->queue.waiting() != 0 || isAnAction(*receiver))) {
    return false;
  }
  dropReceivers([&](const Receiver& other) { return &other == receiver; });
  commit(thread);
  return true;
}

double latestSequence() {
  const Turn turn;
  return static_cast<double>(state.sequence);
}

ReceiverId nextDue(Thread& thread, double horizon) {
  const Turn turn;
  ReceiverId best = 0;
  std::pair<double, std::uint64_t> bestRank;
  for (const auto& receiver : state.receivers) {
    if (receiver->thread != &thread || receiver->paused) continue;
    const Event* event = oldestUpTo(*receiver, ~state.blocked, horizon);
    if (event == nullptr) continue;
    const std::pair rank(receiver->priority, event->sequence);
    if (best != 0 && bestRank <= rank) continue;
    best = receiver->id;
    bestRank = rank;
  }
  return best;
}

std::optional<Event> takeEvent(Thread& thread, ReceiverId id, bool evenIfBlocked, double horizon) {
  const Turn turn;
  Receiver* receiver = findOwn(thread, id);
  if (receiver == nullptr) return std::nullopt;
  const Event* event = oldestUpTo(*receiver, ~(evenIfBlocked ? 0 : state.blocked), horizon);
  if (event == nullptr) return std::nullopt;
  return receiver->queue.pop(event->signo());
}

bool hasUnread(Thread& thread) {
  const Turn turn;
  return anyReceiver([&](const Receiver& receiver) {
    const SignalSet unread =
        receiver.kind == ReceiverKind::Pool ? state.pool : receiver.queue.waiting();
    return receiver.thread == &thread && (unread & ~state.blocked) != 0;
  });
}

std::optional<Event> firstEvent(Thread& thread, ReceiverId id) {
  const Turn turn;
  const Receiver* receiver = findOwn(thread, id);
  return receiver == nullptr ? std::nullopt : receiver->loop.first;
}

int takeRequest() {
  const Turn turn;
  return takeFromPool();
}

bool anyLoopOpen() {
  const Turn turn;
  return anyReceiver([](const Receiver& receiver) { return receiver.kind == ReceiverKind::Loop; });
}

bool anyLoopInterrupted() {
  const Turn turn;
  return state.anyLoopInterrupted || (state.pending.waiting() & state.inLoops) != 0;
}

Receiver* findReceiver(ReceiverId id) {
  // Ids only grow, so the list is sorted.
  const auto found =
      std::lower_bound(state.receivers.begin(), state.receivers.end(), id,
                       [](const auto& receiver, ReceiverId key) { return receiver->id < key; });
  return found != state.receivers.end() && (*found)->id == id ? found->get() : nullptr;
}

void dropReceiversOf(Thread& thread) {
  dropReceivers([&](const Receiver& receiver) { return receiver.thread == &thread; });
}

}  // namespace sig
