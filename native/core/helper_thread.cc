#include "core/helper_thread.h"

#include <poll.h>
#include <pthread.h>

#include "core/turn.h"

namespace sig {

int HelperThread::start() {
  if (pipe_.isOpen()) return 0;
  if (const int error = pipe_.open()) return error;

  const auto run = [](void* self) -> void* {
    for (;;) static_cast<HelperThread*>(self)->step_();
  };
  const AllMasked inherited;
  pthread_t thread{};
  const int error = pthread_create(&thread, nullptr, run, this);
  if (error == 0) {
    pthread_detach(thread);
  } else {
    pipe_.close();
  }
  return error;
}

void HelperThread::sleep(int timeoutMs, int alsoWatch) {
  std::array<pollfd, 2> watched{{{pipe_.descriptor(), POLLIN, 0}, {alsoWatch, POLLIN, 0}}};
  poll(watched.data(), watched.size(), timeoutMs);  // an early return only costs another step
  const Turn turn;
  pipe_.drain();
}

}  // namespace sig
