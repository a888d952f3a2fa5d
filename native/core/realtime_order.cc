#include "core/realtime_order.h"

#include <sys/ucontext.h>

#include <atomic>

#include "core/platform.h"

namespace sig {
namespace {

std::atomic<SignalSet> steered{0};
std::array<std::atomic<int>, NSIG> nudges;  // sent and not yet received; its address is the mark

}  // namespace

void steerRealtimeToMainThread(SignalSet signals) {
  signals &= platform::realtimeSignals();
  if (signals == 0) return;
  steered.fetch_or(signals);

  SignalSet sent = 0;
  for (const auto& thread : platform::otherThreads()) {
    const SignalSet open = signals & ~thread.masked;
    if (open == 0) continue;
    const int signo = lowest(open);
    nudges[signo].fetch_add(1);
    if (platform::signalThread(thread.id, signo, &nudges)) {
      sent |= only(signo);
    } else {
      nudges[signo].fetch_sub(1);  // the thread has ended
    }
  }

  // A thread takes its nudge before any real signal, so this wait is only for the sake of
  // uninstalling on time.
  const Nanoseconds giveUpAt = now() + 50 * kMillisecond;
  for (int signo : Each(sent)) {
    const timespec pause{0, 20'000};
    while (nudgeOutstanding(signo) && now() < giveUpAt) nanosleep(&pause, nullptr);
  }
}

bool nudgeOutstanding(int signo) { return nudges[signo].load() > 0; }

bool keepRealtimeOnMainThread(int signo, const siginfo_t* info, void* context) {
  if (!has(steered.load(), signo) || info == nullptr || context == nullptr) return false;
  if (platform::onMainThread()) return false;

  sigset_t& maskOnReturn = static_cast<ucontext_t*>(context)->uc_sigmask;
  for (int other : Each(steered.load())) sigaddset(&maskOnReturn, other);

  if (info->si_code != SI_QUEUE || info->si_value.sival_ptr != &nudges) return false;
  nudges[signo].fetch_sub(1);
  return true;
}

SignalSet steeredSignals() { return steered.load(); }

}  // namespace sig
