// Running a function on a JavaScript thread, in the middle of whatever JavaScript it runs.
#pragma once

#include "napi/engine.h"
#include "state/state.h"

namespace sig {

// An `Interrupt` is called on the interrupted thread itself, without the lock, and must run no
// JavaScript.
using Interrupt = void (*)(Thread&, const Engine&);

// Null if the runtime has no V8, if the thread has not called `allowInterrupts`, or if it is
// ending.
const Engine* engineOf(const Thread& thread);

// Does nothing for a thread with no engine. Requests merge until they are served, and a thread that
// is idle or in a native call serves none until its JavaScript goes on.
void requestInterrupt(Thread& thread, Interrupt interrupt);

enum class Author { User, Node, Package };

// Whose code this frame runs. Call it without the lock.
Author authorOf(const Frame& frame);

}  // namespace sig
