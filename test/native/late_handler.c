// Preloaded, it delays the package's handler on every thread but the main one, as a busy machine
// does. The handler's first call is getpid, and it runs with SIGINT masked.
#define _GNU_SOURCE  // NOLINT(bugprone-reserved-identifier, cert-dcl*)
#include <signal.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

pid_t getpid(void) {
  const pid_t process = (pid_t)syscall(SYS_getpid);
  sigset_t masked;
  pthread_sigmask(SIG_BLOCK, NULL, &masked);
  if (syscall(SYS_gettid) != process && sigismember(&masked, SIGINT) == 1) {
    const struct timespec delay = {0, 30000000};
    nanosleep(&delay, NULL);
  }
  return process;
}
