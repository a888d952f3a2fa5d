// Preloaded, it gives a typed Ctrl-C a sender, as macOS does: the process that wrote the key to the
// terminal, which TEST_TERMINAL_PID names. It wraps the package's handler for SIGINT, and no other.
#define _GNU_SOURCE  // NOLINT(bugprone-reserved-identifier, cert-dcl*)
#include <dlfcn.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef void (*Handler)(int, siginfo_t*, void*);

static int (*original)(int, const struct sigaction*, struct sigaction*);
static Handler packages;
static pid_t terminal;

__attribute__((constructor)) static void findOriginal(void) {
  original = (__typeof__(original))dlsym(RTLD_NEXT, "sigaction");
  const char* id = getenv("TEST_TERMINAL_PID");
  terminal = id == NULL ? 1 : (pid_t)strtol(id, NULL, 10);
}

static void withSender(int signo, siginfo_t* info, void* context) {
  if (info != NULL && info->si_code == SI_KERNEL) {
    info->si_code = 0;
    info->si_pid = terminal;
    info->si_uid = getuid();
  }
  packages(signo, info, context);
}

static int isThePackages(const struct sigaction* action) {
  if (action == NULL || (action->sa_flags & SA_SIGINFO) == 0) return 0;
  if (packages != NULL) return action->sa_sigaction == packages;
  Dl_info image;
  return dladdr((void*)action->sa_sigaction, &image) != 0 &&
         strstr(image.dli_fname, "/sigaction.node") != NULL;
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int sigaction(int signo, const struct sigaction* action, struct sigaction* before) {
  if (original == NULL) findOriginal();
  struct sigaction wrapped;
  if (signo == SIGINT && isThePackages(action)) {
    packages = action->sa_sigaction;
    wrapped = *action;
    wrapped.sa_sigaction = withSender;
    action = &wrapped;
  }
  const int result = original(signo, action, before);
  if (result == 0 && before != NULL && before->sa_sigaction == withSender) {
    before->sa_sigaction = packages;
  }
  return result;
}
