#include "coexist/chaining.h"

#include "coexist/host.h"
#include "handler/death.h"
#include "handler/handler.h"
#include "os/notice.h"
#include "state/actions.h"
#include "state/routes.h"

namespace sig::coexist {
namespace {

std::array<HandlerFunction, NSIG> runtimeHandlers{};
SignalSet hasRuntimeHandler = 0;

// The kernel takes no default action on PID 1, and so plain Node lives on.
const bool kIsInit = getpid() == 1;

int portableFlags(int flags) {
  constexpr std::array<std::pair<unsigned, int>, 6> kPairs{{{SA_RESTART, kRestart},
                                                            {SA_RESETHAND, kResetHand},
                                                            {SA_NODEFER, kNoDefer},
                                                            {SA_NOCLDSTOP, kNoChildStop},
                                                            {SA_ONSTACK, kOnStack},
                                                            {SA_SIGINFO, kSigInfo}}};
  int result = 0;
  for (const auto& [theirs, ours] : kPairs) {
    if ((static_cast<unsigned>(flags) & theirs) != 0) result |= ours;
  }
  return result;
}

}  // namespace

void adoptOriginal(int signo, const struct sigaction& found, bool isProfiler) {
  const Owner owner = ownerOf(found);
  const HandlerFunction handler = found.sa_sigaction;
  if (signo == SIGPROF) board.profiler.store(isProfiler ? handler : nullptr);
  runtimeHandlers[signo] = handler;
  assign(hasRuntimeHandler, signo, owner == Owner::Runtime && onlyWakesAThread(signo, found));

  Action original;
  if (owner == Owner::Ignore) original.kind = ActionKind::Ignore;
  if (owner == Owner::Foreign && !isProfiler) {
    original.kind = ActionKind::Native;
    original.native = handler;
    original.flags = portableFlags(found.sa_flags);
    original.mask = platform::fromSigset(found.sa_mask) & platform::catchableSignals();
  }

  Actions& actions = state.actions[signo];
  const bool replaced =
      original.kind != actions.original.kind || original.native != actions.original.native;
  // Actions that only restated the old disposition must not override the new one.
  if (replaced && !has(state.acted, signo)) actions.set.clear();
  replaceOriginal(signo, original);
}

void replayNative(const NativeCall& call) {
  const AllMasked masked;
  platform::withBlankContext(
      [](void* context, const void* argument) {
        const auto* owed = static_cast<const NativeCall*>(argument);
        callOther(owed->handler, owed->info, context);
      },
      &call);
}

SignalSet withRuntimeHandler() { return hasRuntimeHandler; }

HandlerFunction runtimeHandler(int signo) { return runtimeHandlers[signo]; }

SignalSet leftToKernel() {
  const SignalSet profiled = board.profiler.load() != nullptr ? only(SIGPROF) : 0;
  return kIsInit ? 0 : ~(kHarmless | hasRuntimeHandler | profiled);
}

void actAsPlainNode(int signo) {
  if (has(hasRuntimeHandler, signo)) {
    callOther(runtimeHandlers[signo], bareArrival(signo).info, nullptr);
  } else if (has(leftToKernel(), signo)) {
    if (has(kFatal, signo)) flushNotices();
    withdrawRoutes(only(signo));  // a handler must not swap the disposition at the same time
    takeDefaultAction(signo);
  }
}

}  // namespace sig::coexist
