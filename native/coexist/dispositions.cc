#include "coexist/dispositions.h"

#include <utility>

#include "coexist/chaining.h"
#include "coexist/host.h"
#include "coexist/libuv_anchor.h"
#include "coexist/listeners.h"
#include "handler/handler.h"
#include "os/realtime_order.h"
#include "state/actions.h"
#include "state/routes.h"

namespace sig::coexist {
namespace {

SignalSet installed = 0;
SignalSet overLibuv = 0;  // another library had replaced libuv's handler before we came
SignalSet covered = 0;    // our handler is unused, and another library has installed over it
std::array<struct sigaction, NSIG> saved{};
// Where we have in turn installed over a library that covered our handler: what `saved` had before.
std::array<std::optional<struct sigaction>, NSIG> beneath;

// How our handler is, or should be, installed.
struct KernelFlags {
  SignalSet interrupting = 0;
  SignalSet ignored = 0;
};

KernelFlags applied;

KernelFlags wantedFlags() {
  // A signal that is blocked or held is seen by nobody, so it must not break a read either.
  return {state.interrupting & ~state.withheld(), state.ignored & kTerminalAccess};
}

void putOurs(int signo) {
  const KernelFlags wanted = wantedFlags();
  struct sigaction ours {};
  sigfillset(&ours.sa_mask);
  if (has(wanted.ignored, signo)) {
    ours.sa_handler = SIG_IGN;
  } else {
    ours.sa_sigaction = onSignal;
    // A signal may land in code with a stack that is too small for any handler, as Go's are.
    ours.sa_flags = SA_SIGINFO | SA_ONSTACK | (has(wanted.interrupting, signo) ? 0 : SA_RESTART);
  }
  sigaction(signo, &ours, nullptr);  // fails only for an uncatchable signal
  assign(applied.interrupting, signo, has(wanted.interrupting, signo));
  assign(applied.ignored, signo, has(wanted.ignored, signo));
}

bool isOurs(int signo, Owner owner) {
  return owner == Owner::Us || (owner == Owner::Ignore && has(installed & applied.ignored, signo));
}

bool isProfiler(int signo, Owner owner) {
  return signo == SIGPROF && (owner == Owner::Runtime || owner == Owner::Foreign);
}

// Takes what the kernel has as the disposition to act as, and to put back.
void remember(int signo, struct sigaction found, Owner owner) {
  if (owner == Owner::Us) return;  // a library that had saved our handler has put it back
  // Without SA_RESETHAND, Node's handler for INT and TERM would raise the signal into itself for
  // ever.
  if (!platform::kReportsResetHand && owner == Owner::Runtime && hasLibuv() &&
      (signo == SIGINT || signo == SIGTERM) && !onlyWakesAThread(signo, found)) {
    found.sa_flags |= SA_RESETHAND;
  }
  if (owner == Owner::Libuv && !has(platform::realtimeSignals(), signo)) {
    // libuv saved nothing, so go by how Node starts.
    found = {};
    found.sa_handler = signo == SIGPIPE || signo == SIGXFSZ ? SIG_IGN : SIG_DFL;
  }
  saved[signo] = found;
  noteLibuvWatcher(signo, owner == Owner::Libuv);
  adoptOriginal(signo, found, isProfiler(signo, owner));
}

void takeOver(int signo, const struct sigaction& found, Owner owner) {
  remember(signo, found, owner);
  // Node has no listeners for real-time signals, and libuv's SIG_DFL would be fatal to a profiler.
  if (hasLibuv() && !has(platform::realtimeSignals() | anchored(), signo) &&
      !isProfiler(signo, owner)) {
    addAnchor(signo);
    assign(overLibuv, signo, ownerOf(kernelAction(signo)) != Owner::Libuv);
  }
  putOurs(signo);
  installed |= only(signo);
  covered &= ~only(signo);
}

void ensureInstalled(int signo) {
  withdrawRoutes(only(signo) & kStopRequests);  // a handler that stops us swaps the disposition
  const struct sigaction found = kernelAction(signo);
  const Owner owner = ownerOf(found);
  if (has(installed, signo)) {
    // A library that has put our handler back with signal() has dropped its flags.
    if (owner == Owner::Us && (found.sa_flags & SA_SIGINFO) == 0) putOurs(signo);
    if (isOurs(signo, owner)) return;
    // Whoever installed over a signal in use is taken to chain to us.
    if (owner == Owner::Foreign && has(state.used(), signo)) return;
    if (owner == Owner::Foreign && !beneath[signo]) beneath[signo] = saved[signo];
  }
  takeOver(signo, found, owner);
}

// Whether the instant of SIG_DFL that comes with removing the anchor could kill a process that
// would otherwise have lived.
bool survives(int signo, const struct sigaction& action) {
  const Owner owner = ownerOf(action);
  if (has(kHarmless, signo)) return false;
  if (owner == Owner::Runtime)
    return signo != SIGTERM && (signo != SIGINT || onlyWakesAThread(signo, action));
  return owner != Owner::Default;
}

// Leaves libuv's handler if it has other watchers, and `target` if not. The main thread may start
// or stop a watcher at any point, which shows in the disposition that we replace.
void releaseToLibuv(int signo, const struct sigaction& target) {
  removeAnchor(signo);
  const struct sigaction& forWatchers = has(overLibuv, signo) ? target : libuvAction();
  bool watched = kernelAction(signo).sa_handler != SIG_DFL;
  struct sigaction replaced {};
  sigaction(signo, watched ? &forWatchers : &target, &replaced);
  if (watched != (replaced.sa_handler != SIG_DFL)) {
    watched = !watched;
    sigaction(signo, watched ? &forWatchers : &target, nullptr);
  }
  noteLibuvWatcher(signo, watched);
}

void steerRealtime(SignalSet signals) {
  signals &= platform::realtimeSignals();
  for (int signo : Each(signals)) {
    // The library that handles this signal may be sending it to threads of its own.
    if (state.actions[signo].original.kind == ActionKind::Native) signals &= ~only(signo);
  }
  if (signals == 0) return;
  startThreadPool();
  steerRealtimeToMainThread(signals);
}

}  // namespace

void install(SignalSet signals) {
  for (int signo : Each(signals)) ensureInstalled(signo);
  steerRealtime(signals);
}

void noticeCovered(SignalSet signals) {
  for (int signo : Each(signals & installed)) {
    if (ownerOf(kernelAction(signo)) == Owner::Foreign) covered |= only(signo);
  }
}

SignalSet unreadyForBlock() {
  // vm's breakOnSigint may have taken an unused SIGINT without a word.
  return ~installed | ((only(SIGINT) | covered) & ~state.used());
}

void steerNewThreads() { steerRealtime(state.used()); }

int refreshOriginal(int signo) {
  if (has(installed, signo)) return 0;
  if (const int error = meetHost()) return error;
  const struct sigaction found = kernelAction(signo);
  remember(signo, found, ownerOf(found));
  return 0;
}

void reclaim(int signo) {
  if (has(installed, signo) && ownerOf(kernelAction(signo)) != Owner::Foreign) {
    ensureInstalled(signo);
  }
}

void updateKernelFlags() {
  const KernelFlags wanted = wantedFlags();
  const SignalSet stale =
      (wanted.interrupting ^ applied.interrupting) | (wanted.ignored ^ applied.ignored);
  for (int signo : Each(stale & installed)) {
    if (isOurs(signo, ownerOf(kernelAction(signo)))) putOurs(signo);
  }
}

SignalSet installedSignals() { return installed; }

SignalSet unusedSignals() { return installed & ~state.used() & ~neededForListeners(); }

void uninstall(int signo) {
  withdrawRoutes(only(signo));
  const struct sigaction found = kernelAction(signo);
  const Owner owner = ownerOf(found);
  // Whoever is on top of us may call our handler, or put it back later.
  assign(covered, signo, owner == Owner::Foreign || isProfiler(signo, owner));
  if (has(covered, signo) || nudgeOutstanding(signo)) return;
  if (!isOurs(signo, owner)) remember(signo, found, owner);

  if (const auto earlier = std::exchange(beneath[signo], std::nullopt)) {
    sigaction(signo, &saved[signo], nullptr);
    remember(signo, *earlier, ownerOf(*earlier));
    covered |= only(signo);
    return;
  }

  struct sigaction& target = saved[signo];
  // Another library's SA_RESETHAND handler may have had its one call.
  if (signo != SIGPROF && ownerOf(target) == Owner::Foreign &&
      state.actions[signo].original.kind == ActionKind::Default) {
    target = {};
  }
  const bool needsAnchor = has(anchored(), signo) && survives(signo, target);
  // Without the main thread nobody would see a listener come, so our handler has to stay as well.
  if (needsAnchor && state.main == nullptr) return;
  if (!has(anchored(), signo) || (needsAnchor && knownUnwatched(signo))) {
    // An anchor that stays is removed by handOverToLibuv.
    sigaction(signo, &target, nullptr);
  } else {
    releaseToLibuv(signo, target);
  }
  installed &= ~only(signo);
}

void onLastListenerGone(int signo) {
  const Owner owner = ownerOf(saved[signo]);
  if (!has(installed & anchored(), signo) || (owner != Owner::Ignore && owner != Owner::Runtime))
    return;
  if (signo != SIGPIPE && signo != SIGXFSZ && signo != SIGUSR1) return;
  // An action that only restated SIG_IGN is from here on the one thing that ignores the signal.
  const std::vector<Action> set = state.actions[signo].set;
  saved[signo] = {};
  adoptOriginal(signo, saved[signo], false);
  for (const Action& action : set) replaceAction(*action.setBy, signo, action);
}

void handOverToLibuv(int signo) {
  if (!has(anchored(), signo)) return;
  if (has(installed, signo)) {
    // As in plain Node, the listener displaces a library that has installed over an unused signal.
    if (has(state.used(), signo) || ownerOf(kernelAction(signo)) != Owner::Foreign) return;
    installed &= ~only(signo);
    beneath[signo].reset();
  }
  sigaction(signo, &libuvAction(), nullptr);
  removeAnchor(signo);
}

}  // namespace sig::coexist
