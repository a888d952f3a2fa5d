// The kernel's mask of the calling thread. Blocking does not use it, except for the terminal's
// signals. Call these without the lock, since unmasking runs the handler.
#pragma once

#include "handler/signal_set.h"

namespace sig {

// For pthreadSigmask: what is masked, less what we masked to keep real-time signals in order.
SignalSet kernelMask();
void setKernelMask(SignalSet masked);

// Masks TTIN and TTOU in the kernel for as long as this thread's mask or sections block them.
enum class Blocker { Mask, Sections };
void maskTerminalAccess(Blocker blocker, SignalSet blocked);

// For SIG_UNBLOCK: unmasks these signals in the kernel, except those that we need masked.
void clearKernelMask(SignalSet signals);

// `liftKernelMask` unmasks signals that this thread starts to watch. If Node had masked one, as
// `--disable-sigusr1` does, `restoreKernelMask` masks that signal again once it is not among
// `used`. Only `restoreKernelMask` may be called with the lock.
void liftKernelMask(SignalSet signals);
void restoreKernelMask(SignalSet used);

// The signals that are pending in the kernel for this thread.
SignalSet kernelPending();

// What is masked for a reason of ours, and not by the user's wish.
SignalSet maskedByUs();

// Unmasks signals for one scope.
class Unmasked {
 public:
  explicit Unmasked(SignalSet signals);
  ~Unmasked() { maskThread(SIG_BLOCK, lifted_); }
  Unmasked(const Unmasked&) = delete;
  Unmasked& operator=(const Unmasked&) = delete;

 private:
  SignalSet lifted_ = 0;
};

}  // namespace sig
