// The least that any library could take: a C handler that reports the time itself.
#include <signal.h>
#include <stdint.h>
#include <time.h>
#include <unistd.h>

static void report(int signo) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  int64_t nanoseconds = time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
  if (write(STDOUT_FILENO, &nanoseconds, sizeof nanoseconds) < 0) _exit(signo);
}

int main(void) {
  signal(SIGUSR2, report);
  report(0);
  char byte;
  return (int)read(STDIN_FILENO, &byte, 1);
}
