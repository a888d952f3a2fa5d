// The calls of C themselves. For each name that it reads, it prints the nanoseconds of one call.
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static sigset_t two, full, old;
static pid_t self;

static void handler(int signo) { (void)signo; }

static void pending(void) { sigpending(&old); }
static void block(const sigset_t* set) {
  sigprocmask(SIG_BLOCK, set, &old);
  sigprocmask(SIG_SETMASK, &old, NULL);
}
static void block_two(void) { block(&two); }
static void block_all(void) { block(&full); }
static void query_mask(void) { sigprocmask(SIG_BLOCK, NULL, &old); }
static void set_handler(void) { signal(SIGHUP, signal(SIGHUP, handler)); }
static void set_action(void) {
  struct sigaction before;
  sigaction(SIGHUP, &(struct sigaction){.sa_handler = handler}, &before);
  sigaction(SIGHUP, &before, NULL);
}
static void query_action(void) { sigaction(SIGHUP, NULL, &(struct sigaction){0}); }
static void raise_one(void) { raise(SIGUSR2); }
static void check(void) { kill(self, 0); }
static void set_alarm(void) { alarm(1000); }
static void get_timer(void) { getitimer(ITIMER_REAL, &(struct itimerval){0}); }
static void change_set(void) {
  sigaddset(&old, SIGTERM);
  if (sigismember(&old, SIGTERM)) sigdelset(&old, SIGTERM);
}
#ifdef __linux__
static void poll_two(void) { sigtimedwait(&two, NULL, &(struct timespec){0}); }
#endif

static const struct {
  const char* name;
  void (*call)(void);
} calls[] = {
    {"pending", pending},
    {"blockTwo", block_two},
    {"blockAll", block_all},
    {"queryMask", query_mask},
    {"setHandler", set_handler},
    {"setAction", set_action},
    {"queryAction", query_action},
    {"raise", raise_one},
    {"check", check},
    {"alarm", set_alarm},
    {"getTimer", get_timer},
    {"changeSet", change_set},
#ifdef __linux__
    {"poll", poll_two},
#endif
};

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

int main(void) {
  self = getpid();
  sigemptyset(&two);
  sigaddset(&two, SIGINT);
  sigaddset(&two, SIGTERM);
  sigfillset(&full);
  signal(SIGUSR2, handler);
  enum { kCount = 20000 };
  for (char name[32]; scanf("%31s", name) == 1; fflush(stdout)) {
    size_t index = 0;
    while (strcmp(calls[index].name, name) != 0) {
      if (++index == sizeof calls / sizeof *calls) return EXIT_FAILURE;
    }
    const double begun = now();
    for (int left = kCount; left > 0; left--) calls[index].call();
    printf("%f\n", (now() - begun) / kCount);
  }
  return EXIT_SUCCESS;
}
