// Telling the runtime's own handlers from libuv's and from other libraries'.
#pragma once

#include <csignal>

namespace sig::coexist {

// Bun and Deno do their own signal handling, and libuv's functions abort there or do not exist.
void setHasLibuv(bool present);
bool hasLibuv();

// Finds libuv's handler and Node's, once. Returns 0 or an errno.
int meetHost();

bool isInRuntime(const void* function);

enum class Owner { Default, Ignore, Us, Libuv, Runtime, Foreign };

Owner ownerOf(const struct sigaction& action);

// For a handler of the runtime: whether it is the inspector's, or the watchdog that vm, the REPL
// and --trace-sigint put on SIGINT. Each posts a semaphore and returns.
bool onlyWakesAThread(int signo, const struct sigaction& action);

struct sigaction kernelAction(int signo);

}  // namespace sig::coexist
