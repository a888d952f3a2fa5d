#include "core/actions.h"

#include <algorithm>

#include "coexist/dispositions.h"
#include "coexist/host.h"
#include "core/commit.h"
#include "core/default_action.h"
#include "core/kernel_mask.h"
#include "core/receivers.h"
#include "core/turn.h"

namespace sig {
namespace {

// The native handlers that JavaScript was told of. It knows them by index, and never by address.
std::vector<NativeHandler>& nativeHandlers = *new std::vector<NativeHandler>;

std::int64_t idOf(const NativeHandler& handler) {
  const auto known = std::find_if(nativeHandlers.begin(), nativeHandlers.end(),
                                  [&](auto other) { return other.function == handler.function; });
  const std::int64_t id = known - nativeHandlers.begin();
  if (known == nativeHandlers.end()) nativeHandlers.push_back(handler);
  return id;
}

ActionReport report(const Action& action) {
  ActionReport result{0, action.kind, 0, action.flags, action.mask};
  if (action.kind == ActionKind::Script) result.id = action.receiver->id;
  if (action.kind == ActionKind::Native) result.id = idOf(action.native);
  return result;
}

template <typename Test>
void dropActions(int signo, Test test) {
  auto& set = state.actions[signo].set;
  set.erase(std::remove_if(set.begin(), set.end(), test), set.end());
  summarizeAction(signo);
}

// Withdraws this thread's action, and puts the new one, if any, in force.
void replaceAction(Thread& thread, int signo, std::optional<Action> action) {
  dropActions(signo, [&](const Action& other) { return other.setBy == &thread; });
  if (action) {
    action->setBy = &thread;
    state.actions[signo].set.push_back(*action);
    summarizeAction(signo);
  }
  commit(thread);
}

bool discardsPending(int signo, ActionKind kind) {
  return kind == ActionKind::Ignore ||
         (kind == ActionKind::Default &&
          platform::defaultAction(signo) == platform::DefaultAction::Nothing);
}

ActionReport swapAction(Thread& thread, int signo, Action action, std::int64_t id) {
  const Turn turn;
  if (action.kind == ActionKind::Native) {
    if (id < 0 || id >= static_cast<std::int64_t>(nativeHandlers.size())) return {EINVAL};
    action.native = nativeHandlers[static_cast<size_t>(id)];
  } else if (action.kind == ActionKind::Script) {
    action.receiver = findReceiver(id);
    if (action.receiver != nullptr && !action.receiver->queue.reserve(only(signo))) return {ENOMEM};
  }
  if (const int error = coexist::install(only(signo))) return {error};

  const ActionReport previous = report(state.actions[signo].current());
  // Another thread's handler may be passed back after that thread has replaced it or has ended.
  const bool gone = action.kind == ActionKind::Script && action.receiver == nullptr;
  replaceAction(thread, signo, gone ? std::nullopt : std::optional(action));
  if (discardsPending(signo, action.kind)) state.pending.discard(only(signo));
  return previous;
}

}  // namespace

ActionReport getAction(int signo) {
  if (!has(platform::catchableSignals(), signo)) return {};
  const Turn turn;
  if (const int error = coexist::refreshOriginal(signo)) return {error};
  return report(state.actions[signo].current());
}

ActionReport setAction(Thread& thread, int signo, int kind, std::int64_t id, int flags,
                       SignalSet mask) {
  if (!has(platform::catchableSignals(), signo) || kind < 0 || kind > 3) return {EINVAL};
  Action action;
  action.kind = static_cast<ActionKind>(kind);
  action.flags = flags;
  action.mask = mask;
  const ActionReport previous = swapAction(thread, signo, action, id);
  if (previous.error == 0 && action.kind != ActionKind::Default) liftKernelMask(only(signo));
  return previous;
}

int setRestart(Thread& thread, int signo, bool restart) {
  if (!has(platform::catchableSignals(), signo)) return EINVAL;
  const Turn turn;
  if (const int error = coexist::install(only(signo))) return error;
  Action action = state.actions[signo].current();
  action.flags = restart ? action.flags | kRestart : action.flags & ~kRestart;
  replaceAction(thread, signo, action);
  return 0;
}

void takeDefaultAction(int signo) {
  const Turn turn;
  coexist::meetHost();  // if that fails, libuv alone restores the terminal
  emulateDefault(signo);
}

bool isAnAction(const Receiver& receiver) {
  for (const Actions& actions : state.actions) {
    for (const Action& action : actions.set) {
      if (action.receiver == &receiver) return true;
    }
  }
  return false;
}

void dropActionsOf(Thread& thread) {
  for (int signo : Each(platform::catchableSignals())) {
    dropActions(signo, [&](const Action& action) {
      return action.setBy == &thread ||
             (action.receiver != nullptr && action.receiver->thread == &thread);
    });
  }
}

}  // namespace sig
