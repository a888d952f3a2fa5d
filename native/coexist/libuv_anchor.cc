#include "coexist/libuv_anchor.h"

#include "coexist/host.h"
#include "coexist/libuv.h"
#include "handler/board.h"
#include "handler/inbox.h"
#include "os/platform.h"

namespace sig::coexist {
namespace {

uv_loop_t loop;
uv_idle_t keepAlive;  // uv_run reads nothing from a loop that has no active handle
std::array<uv_signal_t, NSIG> watchers;
uv_work_t nothing;  // queued once, to start the thread pool
int loopDescriptor = -1;

struct sigaction libuvs {};  // written once, before our handler is first installed

SignalSet anchors = 0;
SignalSet onlyWatcher = 0;  // the anchor installed libuv's handler, so nobody else heard a stray
std::array<unsigned, NSIG> echoes{};  // what we passed to libuv ourselves, and will hear again

void onHeard(uv_signal_t* /*watcher*/, int signo) {
  if (echoes[signo] > 0) {
    --echoes[signo];
  } else if (has(onlyWatcher, signo) && signo != SIGCHLD) {
    inbox.push(bareArrival(signo));
    announce();
    board.keeper.wake();
  }
}

// Watches for a moment a signal that does nothing by default, to see what libuv installs.
void learnLibuvAction() {
  for (int signo : {SIGURG, SIGWINCH, SIGCONT, SIGCHLD}) {
    if (kernelAction(signo).sa_handler != SIG_DFL) continue;
    uv_signal_start(&watchers[signo], onHeard, signo);
    libuvs = kernelAction(signo);
    uv_signal_stop(&watchers[signo]);
    return;
  }
  // All four signals have a handler, and SIGCHLD's is hardly ever anyone's but libuv's.
  libuvs = kernelAction(SIGCHLD);
}

// uv_loop_init leaks a descriptor each time it fails for want of descriptors, so see first that
// there is room.
int checkFreeDescriptors() {
  std::array<std::array<int, 2>, 4> pipes{};
  int error = 0;
  size_t opened = 0;
  while (opened < pipes.size() && (error = platform::openPipe(pipes[opened])) == 0) ++opened;
  while (opened > 0) {
    for (int end : pipes[--opened]) close(end);
  }
  return error;
}

}  // namespace

int prepareAnchors() {
  if (loopDescriptor >= 0) return 0;
  if (const int error = checkFreeDescriptors()) return error;
  if (const int error = uv_loop_init(&loop)) return -error;
  loopDescriptor = uv_backend_fd(&loop);
  // With the loop open, none of these can fail.
  for (uv_signal_t& watcher : watchers) uv_signal_init(&loop, &watcher);
  uv_idle_init(&loop, &keepAlive);
  uv_idle_start(&keepAlive, [](uv_idle_t*) {});
  learnLibuvAction();
  board.libuv.store(libuvs.sa_handler);
  readAnchors();  // registers the loop's pipe with its descriptor
  return 0;
}

int anchorDescriptor() { return loopDescriptor; }

void readAnchors() {
  if (loopDescriptor < 0) return;
  uv_run(&loop, UV_RUN_NOWAIT);
  echoes = {};  // libuv drops what does not fit in its pipe
}

void addAnchor(int signo) {
  if (has(anchors, signo)) return;
  const auto before = kernelAction(signo).sa_handler;
  uv_signal_start(&watchers[signo], onHeard, signo);  // fails only for an uncatchable signal
  assign(onlyWatcher, signo, kernelAction(signo).sa_handler != before);
  anchors |= only(signo);
}

void removeAnchor(int signo) {
  if (!has(anchors, signo)) return;
  readAnchors();  // libuv discards what a stopped watcher has not read
  uv_signal_stop(&watchers[signo]);
  anchors &= ~only(signo);
}

bool libuvHasOtherWatchers(int signo) {
  const struct sigaction before = kernelAction(signo);
  removeAnchor(signo);
  const bool watched = kernelAction(signo).sa_handler != SIG_DFL;
  addAnchor(signo);
  sigaction(signo, &before, nullptr);
  return watched;
}

void startThreadPool() {
  if (loopDescriptor < 0 || nothing.loop != nullptr) return;
  uv_queue_work(
      &loop, &nothing, [](uv_work_t*) {}, nullptr);
}

SignalSet anchored() { return anchors; }

const struct sigaction& libuvAction() { return libuvs; }

void passToLibuv(int signo) {
  if (libuvs.sa_handler == nullptr) return;
  ++echoes[signo];
  const AllMasked masked;  // libuv's lock is not re-entrant
  libuvs.sa_handler(signo);
}

}  // namespace sig::coexist
