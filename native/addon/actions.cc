// Each signal's one action.
#include <algorithm>

#include "coexist/dispositions.h"
#include "coexist/host.h"
#include "delivery/commit.h"
#include "delivery/lock.h"
#include "delivery/rule.h"
#include "handler/death.h"
#include "napi/bind.h"
#include "os/kernel_mask.h"
#include "state/actions.h"
#include "state/receivers.h"
#include "state/routes.h"

namespace sig {
namespace {

// An action as JavaScript sees it: an errno, its kind, the id of a receiver (Script) or of a native
// handler (Native), its flags and its mask.
using ActionReport = std::tuple<int, ActionKind, std::int64_t, int, SignalSet>;

ActionReport failed(int error) { return {error, ActionKind::Default, 0, 0, 0}; }

// The native handlers that JavaScript was told of. JavaScript knows them by index, and never by
// address.
std::vector<HandlerFunction>& nativeHandlers = *new std::vector<HandlerFunction>;

SignalSet interruptsAsBsd = 0;  // as siginterrupt has last said

std::int64_t idOf(HandlerFunction handler) {
  const auto known = std::find(nativeHandlers.begin(), nativeHandlers.end(), handler);
  const std::int64_t id = known - nativeHandlers.begin();
  if (known == nativeHandlers.end()) nativeHandlers.push_back(handler);
  return id;
}

ActionReport report(const Action& action) {
  std::int64_t id = 0;
  if (action.kind == ActionKind::Script) id = action.receiver->id;
  if (action.kind == ActionKind::Native) id = idOf(action.native);
  return {0, action.kind, id, action.flags, action.mask};
}

bool discardsPending(int signo, ActionKind kind) {
  return kind == ActionKind::Ignore || (kind == ActionKind::Default && has(kHarmless, signo));
}

ActionReport swapAction(Thread& thread, int signo, Action action, std::int64_t id) {
  const Lock lock;
  if (action.flags < 0) action.flags = has(interruptsAsBsd, signo) ? 0 : kRestart;
  if (action.kind == ActionKind::Native) {
    if (id < 0 || id >= static_cast<std::int64_t>(nativeHandlers.size())) return failed(EINVAL);
    action.native = nativeHandlers[static_cast<size_t>(id)];
  } else if (action.kind == ActionKind::Script) {
    action.receiver = findReceiver(id);
  }
  if (const int error = catchSignals(only(signo))) return failed(error);

  const ActionReport previous = report(state.actions[signo].current());
  // Another thread's handler may be passed back after that thread has replaced it or has ended.
  const bool gone = action.kind == ActionKind::Script && action.receiver == nullptr;
  replaceAction(thread, signo, gone ? std::nullopt : std::optional(action));
  if (discardsPending(signo, action.kind)) discardWaiting(only(signo));
  commit(thread);
  return previous;
}

ActionReport getAction(Signo signo) {
  if (!has(platform::catchableSignals(), signo)) return report({});
  const Lock lock;
  if (const int error = coexist::refreshOriginal(signo)) return failed(error);
  return report(state.actions[signo].current());
}

// Sets the signal's action, and reports the action that was in force before. Negative flags stand
// for those of BSD's signal().
ActionReport setAction(Thread& thread, Signo signo, int kind, std::int64_t id, int flags,
                       SignalSet mask) {
  if (!has(platform::catchableSignals(), signo) || kind < 0 || kind > 3) return failed(EINVAL);
  Action action;
  action.kind = static_cast<ActionKind>(kind);
  action.flags = flags;
  action.mask = mask;
  const ActionReport previous = swapAction(thread, signo, action, id);
  if (std::get<0>(previous) == 0 && action.kind != ActionKind::Default) liftKernelMask(only(signo));
  return previous;
}

// siginterrupt. Returns 0 or an errno.
int setRestart(Thread& thread, Signo signo, bool restart) {
  if (!has(platform::catchableSignals(), signo)) return EINVAL;
  const Lock lock;
  if (const int error = catchSignals(only(signo))) return error;
  assign(interruptsAsBsd, signo, !restart);
  Action action = state.actions[signo].current();
  action.flags = restart ? action.flags | kRestart : action.flags & ~kRestart;
  replaceAction(thread, signo, action);
  commit(thread);
  return 0;
}

// The kernel's default action, now.
void emulateDefault(Signo signo) {
  const Lock lock;
  coexist::meetHost();  // if this call fails, libuv alone restores the terminal
  withdrawRoutes(only(signo));
  takeDefaultAction(signo);
}

}  // namespace

void addActionCalls(Table& table) {
  table.add<getAction>("getAction");
  table.add<setAction>("setAction");
  table.add<setRestart>("setRestart");
  table.add<emulateDefault>("emulateDefault");
}

}  // namespace sig
