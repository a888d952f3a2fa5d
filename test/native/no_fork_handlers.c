// Preloaded, it makes fork skip the pthread_atfork handlers, as libuv's posix_spawn does.
#define _GNU_SOURCE  // NOLINT(bugprone-reserved-identifier, cert-dcl*)
#include <dlfcn.h>
#include <unistd.h>

static pid_t (*plainFork)(void);

// glibc has it from 2.34 on.
__attribute__((constructor)) static void findPlainFork(void) {
  plainFork = (pid_t(*)(void))dlsym(RTLD_DEFAULT, "_Fork");
}

pid_t fork(void) { return plainFork(); }
