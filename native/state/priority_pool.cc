#include "state/priority_pool.h"

#include <sys/wait.h>
#include <unistd.h>

#include <utility>

namespace sig {
namespace {

constexpr SignalSet kTerminations = only(SIGINT) | only(SIGQUIT) | only(SIGTERM);
constexpr Nanoseconds kStopPatience = 2000 * kMillisecond;
constexpr Nanoseconds kLookAgain = 200 * kMillisecond;

SignalSet requests = 0;  // all but TERMINATE
// The latest TERMINATE, and whether anyone has been given it or an earlier one.
std::optional<Event> termination;
bool wasGiven = false;

enum class StopRequest { None, Taken, CalledOff };
StopRequest lastStop = StopRequest::None;
Timer& stopTimer = *new Timer;

bool hasStoppedChild() {
  siginfo_t info{};
  return waitid(P_ALL, 0, &info, WSTOPPED | WNOHANG | WNOWAIT) == 0 && info.si_pid != 0;
}

// Ctrl-Z also stops the step's child. A job that waits for that child never polls again, and the
// shell waits for the job.
void suspendIfStuck(Nanoseconds delay) {
  stopTimer.set(delay, [dueAt = now() + delay] {
    if (!has(requests, SIGTSTP)) return;
    // A late timer may mean that the job has just been continued, and its SIGCONT is on its way.
    if (now() - dueAt > kLookAgain / 2 || !hasStoppedChild()) return suspendIfStuck(kLookAgain);
    kill(getpid(), SIGSTOP);
  });
}

}  // namespace

void addToPool(Receiver& handler, const Event& event) {
  const int signo = event.signo();
  if (has(kTerminations, signo)) {
    termination = event;
    if (handler.onDelivery) handler.onDelivery(event);
    return;
  }
  if (signo == SIGTSTP && !has(requests, SIGTSTP)) suspendIfStuck(kStopPatience);
  requests |= only(signo);
}

void afterPooling(const Event& event, bool wasShared) {
  if (termination && termination->sequence == event.sequence) wasGiven |= wasShared;
}

SignalSet requestsFor(const Thread& thread) {
  if (thread.pools == 0) return 0;
  const bool isNew = termination && termination->sequence != thread.lastTermination;
  return requests | (isNew ? only(SIGTERM) : 0);
}

int takeFromPool(Receiver& handler) {
  int rank = 0;
  for (int signo : {SIGUSR1, SIGUSR2, SIGTSTP, SIGTERM}) {
    ++rank;
    if (!has(requestsFor(*handler.thread), signo)) continue;
    requests &= ~only(signo);
    if (signo == SIGTSTP) lastStop = StopRequest::Taken;
    if (signo == SIGTERM && termination) {
      handler.thread->lastTermination = termination->sequence;
      wasGiven = true;
      // The handler may have opened after the delivery.
      if (handler.onDelivery) handler.onDelivery(*termination);
    }
    return rank;
  }
  return 0;
}

void callOffStop() {
  requests &= ~only(SIGTSTP);
  if (lastStop == StopRequest::Taken) lastStop = StopRequest::CalledOff;
}

bool answerStop() { return std::exchange(lastStop, StopRequest::None) != StopRequest::CalledOff; }

void emptyPool() {
  requests = 0;
  const auto last = std::exchange(termination, std::nullopt);
  if (std::exchange(wasGiven, false) || !last) return;
  Event event(static_cast<const Arrival&>(*last));
  event.lastOpened = state.lastOpened;
  event.wasPassedToLibuv = true;
  state.pending.push(event, 1);
  state.loops.unalerted |= only(event.signo());
}

}  // namespace sig
