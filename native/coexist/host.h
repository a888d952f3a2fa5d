// Telling the runtime's own handlers from libuv's and from other libraries'.
#pragma once

#include <csignal>

namespace sig::coexist {

// Bun and Deno do their own signal handling, and libuv's functions abort there or do not exist.
void setHasLibuv(bool present);
bool hasLibuv();

// Learns what the rest needs, once. Returns 0 or an errno.
int meetHost();

bool isInRuntime(const void* function);

enum class Owner { Default, Ignore, Us, Libuv, Runtime, Foreign };

Owner ownerOf(const struct sigaction& action);

struct sigaction kernelAction(int signo);

}  // namespace sig::coexist
