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
extern std::atomic<int> turnWaiters;  // ordinary threads; each will deliver when it gets the turn

// How often a holder delivers before it leaves the rest to the keeper.
constexpr int kRounds = 4;

// False means that someone else will look at the inbox. Waiters go first, or a flood could shut
// them out.
inline bool tryTakeTurn() { return turnWaiters.load() == 0 && !turnTaken.exchange(true); }
inline void leaveTurn() { turnTaken.store(false); }

enum class Caller { Handler, Ordinary };

// A call that is owed to another library's handler.
struct NativeCall {
  NativeHandler handler;
  siginfo_t info;
};

// Delivers what is pending and unblocked, and the batch. It stops early at a native handler, which
// the caller must run without the turn: that one may block or never return.
std::optional<NativeCall> deliverWaiting(Caller caller, Inbox::Batch& batch);

// Hands an event to one receiver.
void deliverTo(Receiver& receiver, const Event& event);

}  // namespace sig
