// Runs a program from test/proof/kernel.test.ts with the kernel's own calls, on one thread, and
// prints a trace. Each argument is an operation: "name,signal,a,b,c". Sets are in hexadecimal.
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef unsigned long long Bits;

static const int flag_bits[] = {SA_RESTART, SA_RESETHAND, SA_NODEFER};

static sigset_t to_set(Bits bits) {
  sigset_t set;
  sigemptyset(&set);
  for (int signo = 1; signo < NSIG; signo++) {
    if (bits >> (signo - 1) & 1) sigaddset(&set, signo);
  }
  return set;
}

static Bits to_bits(const sigset_t* set) {
  Bits bits = 0;
  for (int signo = 1; signo < NSIG; signo++) {
    if (sigismember(set, signo) == 1) bits |= 1ULL << (signo - 1);
  }
  return bits;
}

static int value_of(const siginfo_t* info) {
  return info->si_code == SI_QUEUE ? info->si_value.sival_int : -1;
}

// Signals arrive only inside the calls that `perform` makes, so printf is safe here.
static void report(int which, const siginfo_t* info) {
  sigset_t mask;
  sigprocmask(SIG_BLOCK, NULL, &mask);
  printf("handler%d %d value %d mask %llx\n", which, info->si_signo, value_of(info),
         to_bits(&mask));
  if (ferror(stdout)) _exit(1);  // or a SIGPIPE handler would report its own SIGPIPE for ever
}

static void handler2(int signo, siginfo_t* info, void* context) {
  (void)signo, (void)context;
  report(2, info);
}

static void handler3(int signo, siginfo_t* info, void* context) {
  (void)signo, (void)context;
  report(3, info);
}

static void set_action(int signo, Bits which, Bits flags, Bits mask) {
  struct sigaction action, old;
  memset(&action, 0, sizeof action);
  if (which < 2) {
    action.sa_handler = which == 0 ? SIG_DFL : SIG_IGN;
  } else {
    action.sa_sigaction = which == 2 ? handler2 : handler3;
    action.sa_flags = SA_SIGINFO;
  }
  // POSIX lets SA_RESETHAND imply SA_NODEFER. The package does so, and Linux does not.
  if (flags & 2) flags |= 4;
  for (int bit = 0; bit < 3; bit++) action.sa_flags |= flags >> bit & 1 ? flag_bits[bit] : 0;
  action.sa_mask = to_set(mask);
  sigaction(signo, &action, &old);
  int was = old.sa_sigaction == handler2 ? 2 : 3;
  if (old.sa_handler == SIG_DFL || old.sa_handler == SIG_IGN) was = old.sa_handler == SIG_IGN;
  printf("was %d restart %d mask %llx\n", was, !!(old.sa_flags & SA_RESTART),
         to_bits(&old.sa_mask));
}

static void perform(const char* name, int signo, Bits a, Bits b, Bits c) {
  sigset_t set = to_set(a), old;
  if (strcmp(name, "action") == 0) {
    set_action(signo, a, b, c);
  } else if (strcmp(name, "mask") == 0) {
    const int hows[] = {SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK};
    sigprocmask(hows[b], &set, &old);
    printf("mask was %llx\n", to_bits(&old));
  } else if (strcmp(name, "kill") == 0) {
    kill(getpid(), signo);
  } else if (strcmp(name, "pending") == 0) {
    sigpending(&set);
    printf("pending %llx\n", to_bits(&set));
#ifdef __linux__
  } else if (strcmp(name, "queue") == 0) {
    sigqueue(getpid(), signo, (union sigval){.sival_int = (int)a});
  } else if (strcmp(name, "wait") == 0) {
    siginfo_t info;
    int taken = sigtimedwait(&set, &info, &(struct timespec){0, 0});
    printf("took %d value %d\n", taken, taken < 0 ? -1 : value_of(&info));
#endif
  } else {
    abort();
  }
}

int main(int argc, char** argv) {
  setvbuf(stdout, NULL, _IONBF, 0);
  // As Node starts.
  sigaction(SIGPIPE, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
  for (int i = 1; i < argc; i++) {
    char name[16];
    int signo;
    Bits a, b, c;
    // NOLINTNEXTLINE(cert-err34-c): the test writes these numbers, and they fit.
    if (sscanf(argv[i], "%15[a-z],%d,%llx,%llx,%llx", name, &signo, &a, &b, &c) != 5) abort();
    perform(name, signo, a, b, c);
    printf("done %d\n", i);
  }
  return 0;
}
