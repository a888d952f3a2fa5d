// A loop's body may await a library that stops only from its own `process.on` listener, while that
// listener waits for the loop to close.
#include "loop/kept_listeners.h"

#include "coexist/listeners.h"
#include "os/notice.h"
#include "os/platform.h"

namespace sig {
namespace {

bool reported = false;

}  // namespace

void reportKeptListeners(SignalSet signals) {
  signals &= coexist::owedToListeners() & coexist::listenedOnMain();
  if (reported || signals == 0 || prepareNotices() != 0) return;
  reported = true;
  postNotice("sigaction: the listeners for " + platform::nameOf(lowest(signals)) +
             " are waiting for a loop to close, and its body has never looked at that loop. End "
             "the body when loop.abortSignal aborts, or give the loop listeners: 'now'.\n");
}

}  // namespace sig
