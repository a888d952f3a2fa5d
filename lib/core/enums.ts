// scripts/build-js.mjs writes this file from native/os/enums.h. Make changes there.

// Who a receiver is for. A loop's receiver is a Queue.
export const enum ReceiverKind {
  Queue = 0,
  Pool = 1,
  Action = 2,
}

export const enum ActionKind {
  Default = 0,
  Ignore = 1,
  Script = 2,
  Native = 3,
}

// The bits of an action's flags. They are the public SA_ constants, and so never change.
export const enum ActionFlag {
  Restart = 1,
  ResetHand = 2,
  NoDefer = 4,
  NoChildStop = 8,
  OnStack = 16,
  SigInfo = 32,
}

// Where a signal came from.
export const enum Cause {
  User = 0,
  Queue = 1,
  Kernel = 2,
  Timer = 3,
  Child = 4,
  Unknown = 5,
}

// What closing a group of sections has come to, as bits.
export const enum Closed {
  Nothing = 0,
  // This thread no longer blocks one of the group's signals.
  Unblocked = 1,
  // This is the main thread, and `process.on` listeners have one of those signals to hear.
  ListenersDue = 2,
}

// A loop's settings that are on or off, as bits.
export const enum LoopFlag {
  DefersListeners = 1,
  MutesListeners = 2,
  Inherits = 4,
  // The deadline and the forcing signals outlast the loop, for as long as its receiver is open.
  Lingers = 8,
  // The first repeat of a forcing signal cancels the step, and only the second kills.
  Cancels = 16,
  ExitsBySignal = 32,
  CtrlCIsSignal = 64,
  StopsWithParent = 128,
  Reports = 256,
}

// How far a loop's stop has come. loop/loop.h says what moves it on.
export const enum StopStage {
  Running = 0,
  // A signal has arrived, and the notice and the clocks have started. A section still keeps it from
  // the loop, so `run` is true.
  Alerted = 1,
  // `run` is false, and the step may finish.
  Finishing = 2,
  // The step is given up: `cancelled` is true.
  Cancelled = 3,
}

// What locking a file has come to. None of these is an errno.
export const enum FileLock {
  Taken = 0,
  HeldElsewhere = -1,
  // The file's last owner has removed it since it was opened.
  Removed = -2,
}
