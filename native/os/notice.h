// Lines for stderr. A thread of their own writes them, since a write to stderr can block for ever.
#pragma once

#include <cstdint>
#include <string>

#include "handler/arrival.h"

namespace sig {

// Starts the writer thread. Returns 0 or an errno.
int prepareNotices();

// Hands the text to the writer thread, and returns at once.
void postNotice(std::string text);

// Gives the writer a moment, so that the notice comes before what the program prints next and
// before its exit. It does not wait for a stderr that is full or stopped. Only a process that is
// about to end may hold the lock meanwhile.
void flushNotices();

// Like `flushNotices`, with a time limit of the caller's.
void flushNoticesUntil(Nanoseconds giveUpAt);

// How many bytes of notices have yet to be written.
std::uint64_t unwrittenNotices();

}  // namespace sig
