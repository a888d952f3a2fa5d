#include "loop/loop.h"

#include <utility>

#include "loop/ending/ending.h"
#include "loop/kept_listeners.h"
#include "loop/stuck/cancellable.h"
#include "loop/terminal/raw_mode.h"
#include "os/notice.h"
#include "state/receivers.h"

namespace sig {
namespace {

unsigned openLoops = 0;
bool hasAlertedLoop = false;
EventQueue& interruptions = *new EventQueue;  // for each signal, the first event that a loop took
// The loops that have reached a stage, and whose JavaScript must be told.
auto& changedLoops = *new std::set<std::pair<const Thread*, ReceiverId>>;

}  // namespace

Loop::Loop(Receiver& receiver, LoopSettings settings)
    : receiver_(receiver),
      settings_(std::move(settings)),
      repeatsToSpare_(settings_.has(kCancels) ? 1 : 0) {
  ++openLoops;
  receiver.role.defersListeners = settings_.has(kDefersListeners);
  receiver.role.mutesListeners = settings_.has(kMutesListeners);
  receiver.role.isUrgent = settings_.forcing != 0 || settings_.has(kExitsBySignal) ||
                           settings_.grace || settings_.deadline || !settings_.notice.empty();
}

Loop::~Loop() {
  undoAll();
  changedLoops.erase({receiver_.thread, receiver_.id});
  --openLoops;
}

void Loop::alert(const Event& event) {
  const int signo = event.signo();
  const bool givesKeys = settings_.has(kCtrlCIsSignal) && receiver_.thread == state.main;
  if (signo == SIGINT && givesKeys) job::noteCtrlC(event);
  if (has(settings_.forcing, signo) && !job::isAnswerToKey(event)) answerRepeat(event);
  if (alert_) return;
  alert_ = event;
  hasAlertedLoop = true;
  reach(StopStage::Alerted);
  if (!settings_.notice.empty() && !std::exchange(noticed_, true)) {
    postNotice(signo == SIGINT ? settings_.noticeOfInt : settings_.notice);
  }
  ending::onSignal();
  if (const auto deadline = settings_.deadline) {
    deadlineTimer_.set(*deadline, [this, signo, deadline = *deadline] {
      ending::onDeadline(*receiver_.thread, signo, deadline, settings_.has(kReports));
    });
  }
  startGrace();
}

void Loop::callOff(int signo) {
  if (first_) return;
  seenAt_.erase(signo);
  if (!alert_ || alert_->signo() != signo) return;
  alert_.reset();
  deadlineTimer_.cancel();
  if (stop_ != StopStage::Alerted) return;
  stop_ = StopStage::Running;
  graceTimer_.cancel();
  if (settings_.grace) tellJavaScript();
}

void Loop::interrupt(const Event& event) {
  tookEarly_ |= has(state.held.any(), event.signo());
  alert(event);
  take(event);
  if (settings_.has(kReports) && settings_.has(kDefersListeners) && !listenersTimer_.isSet()) {
    listenersTimer_.set(kListenersKeptFor, [this] {
      if (!wasPolled_ && !stepIsOver_) reportKeptListeners(receiver_.signals);
    });
  }
}

void Loop::inheritInterruption() {
  const int signo = interruptions.oldest(receiver_.signals, ~std::uint64_t{0});
  if (signo == 0) return;
  const Event event = interruptions.first(signo);
  noticed_ = true;  // there is no step to announce the end of
  seenAt_[signo] = event.arrivedAt;
  alert(event);
  take(event);
}

void Loop::finishStep() {
  reach(StopStage::Finishing);
  startGrace();
}

void Loop::beginClosing() {
  stepIsOver_ = true;
  if (stop_ < StopStage::Finishing && receiver_.signals != 0) setClosing(receiver_);
}

void Loop::undoAll() {
  for (const auto& undo : std::exchange(atEnd_, {})) undo();
}

void Loop::end() {
  undoAll();
  repeatsToSpare_ = 0;  // no step is left to cancel, and no `onEnd` to spare
  if (first_ && settings_.has(kLingers)) {
    setObserved(receiver_, receiver_.signals & settings_.forcing);
  } else {
    deadlineTimer_.cancel();
  }
}

void Loop::noteExit() {
  if (alert_ && !first_) take(*alert_);
}

bool Loop::onSignalMustWait() const {
  return tookEarly_ && (receiver_.queue.waiting() & state.held.any()) != 0;
}

void Loop::take(const Event& event) {
  if (!has(interruptions.waiting(), event.signo())) interruptions.push(event);
  ending::onTaken(event.signo(), event.arrivedAt, settings_.has(kExitsBySignal));
  if (first_) return;
  first_ = event;
  reach(StopStage::Finishing);
  tellJavaScript();
}

void Loop::startGrace() {
  if (!settings_.grace || graceTimer_.isSet()) return;
  if (*settings_.grace == 0) return cancel();
  graceTimer_.set(*settings_.grace, [this] { cancel(); });
  tellJavaScript();
}

void Loop::cancel() {
  if (stepIsOver_ || std::exchange(stop_, StopStage::Cancelled) == StopStage::Cancelled) return;
  // The step that is given up may be the very section that keeps the signal from the loop.
  if (alert_ && !first_) {
    const int signo = alert_->signo();
    take(*alert_);
    if (has(state.pending.waiting(), signo)) {
      state.pending.first(signo).taken = true;
      state.pending.first(signo).muted |= receiver_.role.mutesListeners;
    }
  }
  tellJavaScript();
  abandonCancelledCalls(*receiver_.thread);
}

void Loop::answerRepeat(const Event& event) {
  const auto [seen, isNew] = seenAt_.try_emplace(event.signo(), now());
  // The loop has ended by another signal, and the process lingers. No step is left to cut.
  if (isNew && receiver_.observed != 0 && state.scoped() == 0) {
    ending::onRepeat(event.signo());
  }
  if (isNew || event.arrivedAt - seen->second <= kEchoWindow) return;
  if (repeatsToSpare_-- == 0) ending::onRepeat(event.signo());
  seen->second = now();  // this repeat has echoes too
  cancel();
}

void Loop::tellJavaScript() {
  changedLoops.emplace(receiver_.thread, receiver_.id);
  notify(*receiver_.thread);
}

Loop* findLoop(Thread& thread, ReceiverId id) {
  const Receiver* receiver = findOwn(thread, id);
  return receiver == nullptr ? nullptr : static_cast<Loop*>(receiver->loop.get());
}

ReceiverId takeChangedLoop(const Thread& thread) {
  const auto found = changedLoops.lower_bound({&thread, 0});
  if (found == changedLoops.end() || found->first != &thread) return 0;
  return changedLoops.extract(found).value().second;
}

bool isAnyLoopOpen() { return openLoops > 0; }

bool wasAnyLoopInterrupted() { return interruptions.waiting() != 0; }

bool wasAnyLoopAlerted() { return hasAlertedLoop; }

}  // namespace sig
