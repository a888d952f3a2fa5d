#include "core/kernel_mask.h"

#include "core/platform.h"
#include "core/realtime_order.h"

namespace sig {
namespace {

thread_local SignalSet byUser = 0;
thread_local SignalSet forTerminal = 0;
thread_local SignalSet lifted = 0;

SignalSet forOrder() {
  const SignalSet steered = steeredSignals();
  return steered == 0 || platform::onMainThread() ? 0 : steered;
}

SignalSet rawMask() {
  sigset_t masked;
  pthread_sigmask(SIG_BLOCK, nullptr, &masked);
  return fromSigset(masked);
}

}  // namespace

SignalSet kernelMask() { return rawMask() & ~(forOrder() & ~byUser); }

void setKernelMask(SignalSet masked) {
  const SignalSet before = kernelMask();
  const SignalSet added = masked & ~before;
  const SignalSet removed = before & ~masked & platform::catchableSignals();
  byUser = (byUser | added) & ~removed;
  maskThread(SIG_BLOCK, added);
  maskThread(SIG_UNBLOCK, removed);
}

void maskTerminalAccess(SignalSet blocked) {
  const SignalSet before = forTerminal;
  forTerminal = blocked & kTerminalAccess;
  maskThread(SIG_BLOCK, forTerminal & ~before);
  maskThread(SIG_UNBLOCK, before & ~forTerminal & ~byUser);
}

void clearKernelMask(SignalSet signals) {
  const SignalSet cleared = signals & ~maskedByUs() & ~forTerminal;
  byUser &= ~signals;
  lifted &= ~signals;
  maskThread(SIG_UNBLOCK, cleared);
}

void liftKernelMask(SignalSet signals) {
  if (signals == 0) return;
  const SignalSet byNode = lifted | (signals & rawMask() & ~byUser & ~maskedByUs());
  clearKernelMask(signals);
  lifted = byNode;
}

void restoreKernelMask(SignalSet used) {
  maskThread(SIG_BLOCK, lifted & ~used);
  lifted &= used;
}

SignalSet kernelPending() {
  sigset_t pending;
  sigpending(&pending);
  return fromSigset(pending);
}

SignalSet maskedByUs() { return (forOrder() | forTerminal) & ~byUser; }

Unmasked::Unmasked(SignalSet signals) {
  if (signals != 0) lifted_ = signals & rawMask();
  maskThread(SIG_UNBLOCK, lifted_);
}

}  // namespace sig
