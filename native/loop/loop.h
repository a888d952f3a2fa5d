// An AtomicLoop's stop. It lives here, since it must move on while JavaScript is stuck.
//
//   From        On                                             To
//   Running     a signal arrives (`alert`)                     Alerted
//   Alerted     the older sections have ended (`interrupt`)    Finishing
//   Alerted     the signal is discarded (`callOff`)            Running
//   either      `stop()`                                       Finishing
//   any other   the grace is over, or with it a first repeat   Cancelled, unless the step is over
//
// Any other repeat, and the deadline, end the process: ending/ending.h. The loop's closing is
// JavaScript's: lib/loop/lifecycle.ts.
#pragma once

#include <algorithm>
#include <functional>
#include <string>

#include "state/state.h"

namespace sig {

// npm, pnpm and nodemon pass on a Ctrl-C that the terminal has already sent to the whole group.
constexpr Nanoseconds kEchoWindow = 250 * kMillisecond;

struct LoopSettings {
  int flags = 0;          // `LoopFlag` bits
  SignalSet forcing = 0;  // a repeat of one of these kills
  std::optional<Nanoseconds> grace;
  std::optional<Nanoseconds> deadline;
  std::string notice;
  std::string noticeOfInt;  // the notice if the signal is SIGINT

  bool has(LoopFlag flag) const { return (flags & flag) != 0; }
};

class Loop final : public LoopHooks {
 public:
  Loop(Receiver& receiver, LoopSettings settings);
  ~Loop() override;

  // Starts the notice and the clocks, and answers a repeat.
  void alert(const Event& event) override;
  void callOff(int signo) override;
  void interrupt(const Event& event) override;

  // For a loop that has just opened with `inherit`: interrupts it if an earlier loop took one of
  // its signals.
  void inheritInterruption();

  // For `stop()` in JavaScript: the step is to finish, with no signal.
  void finishStep();

  // The program has read `run`, or anything else that tells it of a stop.
  void notePoll() { wasPolled_ = true; }

  // Marks the step as over, before `onEnd` runs. A loop that has not reached `Finishing` takes no
  // more signals.
  void beginClosing();

  // The thread exits in mid-step. A signal that a section still keeps from the loop counts as
  // taken, or half a job would end with status 0.
  void noteExit();

  // Has `undo` called after `onEnd`, or when the loop is dropped with its thread.
  void atEnd(std::function<void()> undo) { atEnd_.push_back(std::move(undo)); }
  void end();

  Receiver& receiver() const { return receiver_; }
  bool isAlerted() const { return alert_.has_value(); }
  const std::optional<Event>& firstTaken() const { return first_; }
  StopStage stop() const { return stop_; }
  std::optional<Nanoseconds> deadlineAt() const { return deadlineTimer_.dueAt(); }
  bool hasCancelledStepUnderWay() const { return stop_ == StopStage::Cancelled && !stepIsOver_; }

  // Whether the loop has an event for `onSignal` that could cut a section.
  bool onSignalMustWait() const;

 private:
  void reach(StopStage stop) { stop_ = std::max(stop_, stop); }
  void take(const Event& event);
  void startGrace();
  void cancel();
  void answerRepeat(const Event& event);
  void tellJavaScript();
  void undoAll();

  Receiver& receiver_;
  const LoopSettings settings_;
  StopStage stop_ = StopStage::Running;
  bool stepIsOver_ = false;     // JavaScript has begun to close the loop
  int repeatsToSpare_;          // how many repeats may come before one kills
  std::optional<Event> alert_;  // the first signal that has arrived
  std::optional<Event> first_;  // the first signal that the loop has taken
  // By signal: when it last counted. Repeats within `kEchoWindow` of that are ignored.
  std::map<int, Nanoseconds> seenAt_;

  // These three move nothing on. They decide what is written, and when `onSignal` runs.
  bool noticed_ = false;
  bool wasPolled_ = false;
  bool tookEarly_ = false;  // it took a signal while a newer section was open

  std::vector<std::function<void()>> atEnd_;
  Timer graceTimer_;
  Timer deadlineTimer_;
  Timer listenersTimer_;
};

// Null if this thread has no such loop.
Loop* findLoop(Thread& thread, ReceiverId id);

// One of this thread's loops that has reached a stage since it was last named; 0 if there is none.
ReceiverId takeChangedLoop(const Thread& thread);

// These look at the loops of every thread. The last two count closed loops too.
bool isAnyLoopOpen();
bool wasAnyLoopInterrupted();
bool wasAnyLoopAlerted();

}  // namespace sig
