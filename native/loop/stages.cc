#include "loop/stages.h"

#include <utility>

#include "loop/exit_by_signal.h"
#include "loop/force.h"
#include "os/notice.h"

namespace sig {
namespace {

// npm, pnpm and nodemon pass on a Ctrl-C that the terminal has already sent to the whole group.
constexpr Nanoseconds kEchoWindow = 250 * kMillisecond;

void report(Receiver& receiver) {
  receiver.thread->changedLoops.insert(receiver.id);
  notify(*receiver.thread);
}

void take(Receiver& receiver, const Event& event) {
  Loop& loop = receiver.loop;
  if (!has(state.interruptions.waiting(), event.signo())) state.interruptions.push(event);
  if (loop.first) return;
  loop.first = event;
  if (loop.exitBySignal) armExitBySignal(event.signo());
  report(receiver);
}

void cancel(Receiver& receiver) {
  Loop& loop = receiver.loop;
  if (loop.stepIsOver || std::exchange(loop.cancelled, true)) return;
  // The step that is given up may be the very section that keeps the signal from the loop.
  if (loop.alert && !loop.first) {
    const int signo = loop.alert->signo();
    take(receiver, *loop.alert);
    if (has(state.pending.waiting(), signo)) {
      state.pending.first(signo).taken = true;
      state.pending.first(signo).muted |= loop.mutesListeners;
    }
  }
  report(receiver);
}

void startGrace(Receiver& receiver) {
  Loop& loop = receiver.loop;
  if (!loop.grace || loop.graceTimer.isSet()) return;
  if (*loop.grace == 0) return cancel(receiver);
  loop.graceTimer.set(*loop.grace, [&receiver] { cancel(receiver); });
  report(receiver);
}

void answerRepeat(Receiver& receiver, const Event& event) {
  Loop& loop = receiver.loop;
  const auto [seen, isNew] = loop.seenAt.try_emplace(event.signo(), now());
  if (isNew || event.arrivedAt - seen->second <= kEchoWindow) return;
  if (!loop.cancels || std::exchange(loop.repeated, true)) dieByForce(event.signo());
  seen->second = now();  // this one has echoes too
  cancel(receiver);
}

}  // namespace

void alert(Receiver& receiver, const Event& event) {
  Loop& loop = receiver.loop;
  const int signo = event.signo();
  if (has(loop.forcing, signo)) answerRepeat(receiver, event);
  if (loop.alert) return;
  loop.alert = event;
  if (!loop.notice.empty() && !std::exchange(loop.noticed, true)) postNotice(loop.notice);
  if (loop.deadline) loop.deadlineTimer.set(*loop.deadline, [signo] { dieByForce(signo); });
  startGrace(receiver);
}

void callOffAlert(Receiver& receiver, int signo) {
  Loop& loop = receiver.loop;
  if (loop.first) return;
  loop.seenAt.erase(signo);
  if (!loop.alert || loop.alert->signo() != signo) return;
  loop.alert.reset();
  loop.deadlineTimer.cancel();
  if (loop.stopped || !loop.graceTimer.isSet()) return;
  loop.graceTimer.cancel();
  report(receiver);
}

void interrupt(Receiver& receiver, const Event& event) {
  alert(receiver, event);
  take(receiver, event);
}

void inheritInterruption(Receiver& receiver) {
  const int signo = state.interruptions.oldest(receiver.signals, ~std::uint64_t{0});
  if (signo == 0) return;
  const Event event = state.interruptions.first(signo);
  receiver.loop.noticed = true;  // there is no step to announce the end of
  receiver.loop.seenAt[signo] = event.arrivedAt;
  interrupt(receiver, event);
}

void stopWithoutSignal(Receiver& receiver) {
  receiver.loop.stopped = true;
  startGrace(receiver);
}

}  // namespace sig
