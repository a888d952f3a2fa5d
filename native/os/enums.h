// The numbers that cross between C++ and JavaScript. scripts/build-js.mjs writes lib/core/enums.ts
// from this file, so each member stands on a line of its own, with its value.
#pragma once

namespace sig {

// Who a receiver is for. A loop's receiver is a Queue.
enum class ReceiverKind {
  Queue = 0,
  Pool = 1,
  Action = 2,
};

enum class ActionKind {
  Default = 0,
  Ignore = 1,
  Script = 2,
  Native = 3,
};

// The bits of an action's flags. They are the public SA_ constants, and so never change.
enum ActionFlag {
  kRestart = 1,
  kResetHand = 2,
  kNoDefer = 4,
  kNoChildStop = 8,
  kOnStack = 16,
  kSigInfo = 32,
};

// Where a signal came from.
enum class Cause {
  User = 0,
  Queue = 1,
  Kernel = 2,
  Timer = 3,
  Child = 4,
  Unknown = 5,
};

// What closing a group of sections has come to, as bits.
enum Closed {
  kNothing = 0,
  // This thread no longer blocks one of the group's signals.
  kUnblocked = 1,
  // This is the main thread, and `process.on` listeners have one of those signals to hear.
  kListenersDue = 2,
};

// A loop's settings that are on or off, as bits.
enum LoopFlag {
  kDefersListeners = 1,
  kMutesListeners = 2,
  kInherits = 4,
  // The deadline and the forcing signals outlast the loop, for as long as its receiver is open.
  kLingers = 8,
  // The first repeat of a forcing signal cancels the step, and only the second kills.
  kCancels = 16,
  kExitsBySignal = 32,
  kCtrlCIsSignal = 64,
  kStopsWithParent = 128,
  kReports = 256,
};

// How far a loop's stop has come. loop/loop.h says what moves it on.
enum class StopStage {
  Running = 0,
  // A signal has arrived, and the notice and the clocks have started. A section still keeps it from
  // the loop, so `run` is true.
  Alerted = 1,
  // `run` is false, and the step may finish.
  Finishing = 2,
  // The step is given up: `cancelled` is true.
  Cancelled = 3,
};

// What locking a file has come to. None of these is an errno.
enum FileLock {
  kTaken = 0,
  kHeldElsewhere = -1,
  // The file's last owner has removed it since it was opened.
  kRemoved = -2,
};

}  // namespace sig
