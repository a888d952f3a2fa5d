#include "delivery/keeper.h"

#include <poll.h>

#include "coexist/host.h"
#include "coexist/libuv_anchor.h"
#include "delivery/lock.h"
#include "os/helper_thread.h"

namespace sig {
namespace {

WakePipe keeperPipe(board.keeper);

void step() {
  Nanoseconds left = -1;
  {
    const Lock lock;
    left = Timer::fireDue();
  }
  if (left > 0 && left < kMillisecond / 4) return nap(left);  // `poll` counts whole milliseconds
  const int timeoutMs = left < 0 ? -1 : static_cast<int>(left / kMillisecond) + 1;
  std::array<pollfd, 2> watched{
      {{keeperPipe.descriptor(), POLLIN, 0}, {coexist::anchorDescriptor(), POLLIN, 0}}};
  poll(watched.data(), watched.size(), timeoutMs);  // an early return only costs another step
  if (watched[0].revents != 0) keeperPipe.drain();
  if (watched[1].revents != 0) {
    const Lock lock;
    coexist::readAnchors();
  }
}

}  // namespace

int startKeeper() {
  if (keeperPipe.isOpen()) return 0;
  if (const int error = coexist::meetHost()) return error;
  if (const int error = keeperPipe.open()) return error;
  if (const int error = startHelperThread(step)) {
    keeperPipe.close();
    return error;
  }
  return 0;
}

}  // namespace sig
