#include "core/keeper.h"

#include "coexist/libuv_anchor.h"
#include "core/helper_thread.h"
#include "core/turn.h"

namespace sig {
namespace {

void step();
HelperThread keeper(step);

void step() {
  keeper.sleep(-1, coexist::anchorDescriptor());
  const Turn turn;
  coexist::readAnchors();
}

}  // namespace

int startKeeper() { return keeper.start(); }

void wakeKeeper() { keeper.wake(); }

}  // namespace sig
