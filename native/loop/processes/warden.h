// The job's end of the warden, whose program is in warden/. None of these needs the lock.
#pragma once

#include <string>

#include "loop/processes/warden/message.h"

namespace sig::warden {

// Starts the warden, unless it is running. Returns why it could not, or nothing.
std::string ensureStarted();

// Sends a message to the warden, if there is one. It takes no lock and never waits, so a fork
// handler can call it.
void tell(const Message& message);

// Tells the warden that the job exits with this status, and waits for it, for a second at most.
// `isStopped` is for a signal that only a SignalHandler has taken.
void tellOfExit(int status, bool isStopped);

// Tells the warden that a forced death is about to come, and waits for the warden, for a tenth of a
// second at most.
void tellOfForce();

}  // namespace sig::warden
