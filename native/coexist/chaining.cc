#include "coexist/chaining.h"

#include "coexist/host.h"
#include "coexist/libuv_anchor.h"
#include "core/default_action.h"

namespace sig::coexist {
namespace {

// Put in si_errno, which no signal uses. If a handler that we call chains back to ours, this is how
// we know not to go round again.
constexpr int kChainedMark = 0x51674163;

// Read without the turn. Profilers take a context, so these are all SA_SIGINFO handlers.
std::atomic<void*> profiler{nullptr};

NativeHandler inspectorHandler;  // Node's, for SIGUSR1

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
  const NativeHandler handler{reinterpret_cast<void*>(found.sa_handler),
                              (found.sa_flags & SA_SIGINFO) != 0};
  if (signo == SIGPROF) profiler.store(isProfiler ? handler.function : nullptr);
  if (signo == SIGUSR1) {
    inspectorHandler = owner == Owner::Runtime && hasLibuv() ? handler : NativeHandler{};
  }

  Action original;
  if (owner == Owner::Ignore) original.kind = ActionKind::Ignore;
  if (owner == Owner::Foreign && !isProfiler) {
    original.kind = ActionKind::Native;
    original.native = handler;
    original.flags = portableFlags(found.sa_flags);
    original.mask = fromSigset(found.sa_mask) & platform::catchableSignals();
  }

  Actions& actions = state.actions[signo];
  const bool replaced = original.kind != actions.original.kind ||
                        original.native.function != actions.original.native.function;
  // Actions that only restated the old disposition must not override the new one.
  if (replaced && !has(state.acted, signo)) actions.set.clear();
  actions.original = original;
  summarizeAction(signo);
}

void replayNative(const NativeCall& call) {
  const AllMasked masked;
  platform::withBlankContext(
      [](void* context, const void* argument) {
        const auto* owed = static_cast<const NativeCall*>(argument);
        callNative(owed->handler, owed->info, context);
      },
      &call);
}

bool hasProfiler() { return profiler.load() != nullptr; }

bool passOnAtOnce(int signo, const siginfo_t* info, void* context) {
  if (info != nullptr && info->si_errno == kChainedMark) return true;
  if (signo == SIGCHLD) passToLibuv(signo);
  void* const sampler = signo == SIGPROF ? profiler.load() : nullptr;
  if (sampler == nullptr || info == nullptr) return false;
  callNative({sampler, true}, *info, context);
  return platform::isProfilerTick(*info);
}

void callNative(NativeHandler handler, siginfo_t info, void* context) {
  info.si_errno = kChainedMark;
  if (handler.takesInfo) {
    reinterpret_cast<void (*)(int, siginfo_t*, void*)>(handler.function)(info.si_signo, &info,
                                                                         context);
  } else {
    reinterpret_cast<void (*)(int)>(handler.function)(info.si_signo);
  }
}

void actAsPlainNode(int signo) {
  if (signo == SIGPROF && hasProfiler()) return;
  if (signo == SIGUSR1 && inspectorHandler.function != nullptr) {
    return callNative(inspectorHandler, bareEvent(signo).info, nullptr);  // it posts a semaphore
  }
  // The kernel takes no default action on PID 1, and so plain Node lives on.
  if (getpid() != 1) emulateDefault(signo);
}

}  // namespace sig::coexist
