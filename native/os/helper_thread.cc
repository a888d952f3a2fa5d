#include "os/helper_thread.h"

#include <pthread.h>

#include "handler/signal_set.h"

namespace sig {

int startHelperThread(void (*step)()) {
  const auto run = [](void* function) -> void* {
    for (;;) reinterpret_cast<void (*)()>(function)();
  };
  const AllMasked inherited;
  pthread_t thread{};
  const int error = pthread_create(&thread, nullptr, run, reinterpret_cast<void*>(step));
  if (error == 0) pthread_detach(thread);
  return error;
}

}  // namespace sig
