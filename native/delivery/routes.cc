// Recording a signal and waking the keeper is always right. Every other route is a short cut, and
// is published only while the rule of delivery would do the same.
#include "delivery/routes.h"

#include "coexist/chaining.h"
#include "coexist/dispositions.h"
#include "coexist/listeners.h"
#include "state/routes.h"

namespace sig {
namespace {

SignalSet chained = 0;

bool publishChains(SignalSet toAction, SignalSet toRuntime) {
  bool changed = false;
  for (int signo : Each(chained | toAction | toRuntime)) {
    HandlerFunction chain = nullptr;
    if (has(toAction, signo)) chain = state.actions[signo].current().native;
    if (has(toRuntime, signo)) chain = coexist::runtimeHandler(signo);
    changed |= post(board.chain[signo], chain);
  }
  chained = toAction | toRuntime;
  return changed;
}

bool publishWhomToWake(SignalSet open) {
  bool changed = false;
  for (const auto& thread : state.threads) {
    SignalSet cares = thread->subscribed.any();
    for (int signo : Each(state.scripted)) {
      if (state.actions[signo].current().receiver->thread == thread.get()) cares |= only(signo);
    }
    if (thread.get() == state.main) cares |= coexist::listenedOnMain();
    changed |= post(thread->slot.cares, cares);
  }
  const SignalSet forThreads = state.subscribed.any() | state.scripted | coexist::listenedOnMain();
  const SignalSet startsTimer = state.pools > 0 ? only(SIGTSTP) : 0;
  const SignalSet urgent = state.loops.urgent.any() | state.loops.observed.any() | state.foreign |
                           state.resets | startsTimer | coexist::mayBeWatchedInLibuv();
  return post(board.canWait, open & forThreads & ~urgent) || changed;
}

}  // namespace

bool publishRoutes() {
  const SignalSet open = coexist::installedSignals() & ~state.withheld() & ~state.awaited.any();
  const SignalSet forNobody =
      open & ~state.subscribed.any() & ~coexist::listenedOnMain() & ~coexist::mayBeWatchedInLibuv();
  const SignalSet byDefault = forNobody & coexist::leftToKernel() & ~state.lastTicks;
  const SignalSet once = open & state.resets;

  // Each route is published after the routes that qualify it. Changing an action has already
  // withdrawn that signal's old routes.
  bool changed = post(board.once, board.once.load() | once);
  changed |= post(board.chainSkipsChildStops,
                  (state.actions[SIGCHLD].current().flags & kNoChildStop) != 0);
  changed |= post(board.unwanted, byDefault & ~state.wanted());
  changed |= post(board.unwantedWhenSpent, byDefault & once);
  changed |= publishChains(open & state.foreign,
                           forNobody & ~state.wanted() & coexist::withRuntimeHandler());
  withdrawRoutes(board.once.load() & ~once);
  if (changed) awaitHandlers();
  return publishWhomToWake(open) || changed;
}

}  // namespace sig
