#pragma once

#include <atomic>
#include <optional>

#include "core/inbox.h"
#include "core/state.h"

namespace sig {

// The one handler that is installed for every signal.
void onSignal(int signo, siginfo_t* info, void* context);

// The rest is for turn.cc, which is the other half of the protocol, and for code that holds a Turn.

extern Inbox inbox;
extern std::atomic<bool> turnTaken;

inline bool tryTakeTurn() { return !turnTaken.exchange(true); }
inline void leaveTurn() { turnTaken.store(false); }

enum class Caller { Handler, Ordinary };

// A call that is owed to another library's handler.
struct NativeCall {
  NativeHandler handler;
  siginfo_t info;
};

// Delivers all that can be delivered. It stops early at a native handler, which the caller must run
// without the turn: that one may block or never return.
std::optional<NativeCall> deliverWaiting(Caller caller);

// Hands an event to one receiver.
void deliverTo(Receiver& receiver, const Event& event);

}  // namespace sig
