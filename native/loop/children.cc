#include "loop/children.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <mutex>

#include "loop/warden.h"
#include "napi/bind.h"
#include "os/platform.h"
#include "os/processes.h"
#include "os/waiting.h"

namespace sig::job {
namespace {

thread_local unsigned shieldingLoops = 0;

std::mutex& mutex = *new std::mutex;
pid_t job = 0;
pid_t warden = 0;
// The reading end stays open here too, so that no write can raise SIGPIPE, and a new warden can
// take over the same pipe.
std::array<int, 2> ends{-1, -1};

void tell(int pipe, const Ward& ward) {
  // It does not wait for a warden that is thousands of children behind.
  [[maybe_unused]] const ssize_t written = ::write(pipe, &ward, sizeof ward);
}

// The warden looks at its wards before each read. So when it has read twice more, it has forgotten
// every child that has ended, and will leave alone a server that such a child has left behind.
void letWardenCatchUp() {
  if (getpid() != job) return;
  const Nanoseconds giveUpAt = now() + 100 * kMillisecond;
  for (int round = 0; round < 2; ++round) {
    tell(ends[1], {});
    for (int unread = 0;
         ioctl(ends[0], FIONREAD, &unread) == 0 && unread > 0 && now() < giveUpAt;) {
      nap(50'000);
    }
  }
}

// Returns the pipe to it, or -1. When PID 1 ends, the kernel ends every other process.
int findWarden() {
  if (getpid() == 1) return -1;
  const std::lock_guard guard(mutex);
  if (warden > 0 && waitpid(warden, nullptr, WNOHANG) == 0) return ends[1];
  if (job == 0) {
    if (platform::openPipe(ends) != 0) return -1;
    job = getpid();
    std::atexit(letWardenCatchUp);
  }
  const AllMasked forGood;
  warden = platform::forkPlainly();
  if (warden == 0) runWarden(ends[0], job);
  if (warden > 0) setpgid(warden, warden);  // a SIGKILL for the job's group must miss it
  return ends[1];
}

#ifdef __linux__

thread_local int wardenPipe = -1;  // for the child that this thread is starting

// A background group would be stopped for touching its controlling terminal.
void giveUpTerminal() {
  const int terminal = open("/dev/tty", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  if (terminal >= 0) {
    ioctl(terminal, TIOCNOTTY);
    close(terminal);
  } else if (errno != ENXIO) {
    for (int descriptor : {0, 1, 2}) ioctl(descriptor, TIOCNOTTY);
  }
}

// A group that it does not lead: the leader is a process that ends at once. So libuv can still give
// a `detached` child a session, which no leader can have, and that tells the warden to let it be.
void joinNewGroup() {
  const pid_t leader = vfork();  // NOLINT(*.vfork, cert-pos33-c): it does nothing but exit
  if (leader == 0) _exit(0);
  if (leader < 0 || setpgid(leader, leader) != 0 || setpgid(0, leader) != 0) setsid();
  if (leader > 0) waitpid(leader, nullptr, 0);
}

// They were sent to the job's group while the child was still in it.
void dropPendingSignals() {
  sigset_t pending;
  sigpending(&pending);
  for (int signo : Each(platform::fromSigset(pending))) {
    signal(signo, SIG_IGN);
    signal(signo, SIG_DFL);
  }
}

void beforeFork() { wardenPipe = shieldingLoops > 0 ? findWarden() : -1; }

void inChild() {
  if (shieldingLoops == 0) return;
  shieldingLoops = 0;
  const AllMasked masked;
  giveUpTerminal();
  joinNewGroup();
  if (wardenPipe >= 0) tell(wardenPipe, {getpid(), getpgrp(), getsid(0)});
  dropPendingSignals();
}

int hookFork() { return pthread_atfork(beforeFork, nullptr, inChild); }

#else

int hookFork() { return 0; }

#endif

}  // namespace

int beginShielding() {
  static const int error = hookFork();
  if (error == 0) ++shieldingLoops;
  return error;
}

void endShielding() { --shieldingLoops; }

void keepDescendants() {
  const std::lock_guard guard(mutex);
  if (job == 0) return;
  tell(ends[1], kKeepGroups);
  letWardenCatchUp();
}

void adoptChild(int child) {
  const auto process = platform::findProcess(child);
  if (!process || process->parent != getpid() || process->group != child) return;
  const int pipe = findWarden();
  if (pipe >= 0) tell(pipe, {child, child, process->session});
}

}  // namespace sig::job

namespace sig {

void addChildrenCalls(Table& table) {
  table.add<job::keepDescendants>("keepDescendants");
  table.add<job::adoptChild>("adoptChild");
  table.add<platform::canSeeProcesses>("canSeeProcesses");
}

}  // namespace sig
