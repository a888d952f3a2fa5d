#include "state/routes.h"

#include "os/waiting.h"

namespace sig {

void awaitHandlers() {
  spinUntil([] { return board.deciding.load() == 0; });
}

void withdrawRoutes(SignalSet signals) {
  if (signals == 0) return;
  for (int signo : Each(signals)) post<HandlerFunction>(board.chain[signo], nullptr);
  for (auto* route : {&board.unwanted, &board.unwantedWhenSpent, &board.once}) {
    post(*route, route->load() & ~signals);
  }
  awaitHandlers();
  if ((board.spent.load() & signals) != 0) board.spent.fetch_and(~signals);
}

}  // namespace sig
