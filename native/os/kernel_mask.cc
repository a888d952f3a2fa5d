#include "os/kernel_mask.h"

#include "handler/board.h"
#include "os/platform.h"

namespace sig {
namespace {

thread_local SignalSet byUser = 0;
thread_local std::array<SignalSet, 2> byBlocker{};
thread_local SignalSet forTerminal = 0;
thread_local SignalSet lifted = 0;
thread_local SignalSet knownOpen = 0;  // unmasked by `liftKernelMask`, and not masked since

SignalSet forOrder() {
  const SignalSet steered = board.steered.load();
  return steered == 0 || platform::onMainThread() ? 0 : steered;
}

SignalSet rawMask() {
  sigset_t masked;
  pthread_sigmask(SIG_BLOCK, nullptr, &masked);
  return platform::fromSigset(masked);
}

// The kernel can now hold a signal unseen, so sigpending must not keep its last answer.
void addToMask(SignalSet signals) {
  maskThread(SIG_BLOCK, signals);
  if (signals != 0) announce();
}

}  // namespace

SignalSet kernelMask() { return rawMask() & ~(forOrder() & ~byUser); }

void setKernelMask(SignalSet masked) {
  const SignalSet before = kernelMask();
  const SignalSet added = masked & ~before;
  const SignalSet removed = before & ~masked & platform::catchableSignals();
  byUser = (byUser | added) & ~removed;
  knownOpen &= ~added;
  addToMask(added);
  maskThread(SIG_UNBLOCK, removed);
}

void maskTerminalAccess(Blocker blocker, SignalSet blocked) {
  const SignalSet before = forTerminal;
  byBlocker[static_cast<size_t>(blocker)] = blocked;
  forTerminal = (byBlocker[0] | byBlocker[1]) & kTerminalAccess;
  addToMask(forTerminal & ~before);
  maskThread(SIG_UNBLOCK, before & ~forTerminal & ~byUser);
}

void clearKernelMask(SignalSet signals) {
  const SignalSet cleared = signals & ~maskedByUs() & ~forTerminal;
  byUser &= ~signals;
  lifted &= ~signals;
  maskThread(SIG_UNBLOCK, cleared);
}

void liftKernelMask(SignalSet signals) {
  if ((signals & ~knownOpen) == 0) return;
  knownOpen |= signals;
  const SignalSet byNode = lifted | (signals & rawMask() & ~byUser & ~maskedByUs());
  clearKernelMask(signals);
  lifted = byNode;
}

void restoreKernelMask(SignalSet used) {
  addToMask(lifted & ~used);
  knownOpen &= ~(lifted & ~used);
  lifted &= used;
}

SignalSet kernelPending() {
  sigset_t pending;
  sigpending(&pending);
  return platform::fromSigset(pending);
}

SignalSet maskedByUs() { return (forOrder() | forTerminal) & ~byUser; }

Unmasked::Unmasked(SignalSet signals) {
  if (signals != 0) lifted_ = signals & rawMask();
  maskThread(SIG_UNBLOCK, lifted_);
}

}  // namespace sig
