// An addon whose thread has almost no stack left, and an alternate one for signals, as in Go.
#include <alloca.h>
#include <node_api.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

enum { kStack = 1 << 20, kLeft = 512, kAlternate = 8192 };

static pthread_t thread;
static atomic_long turns;

// Memory with a page below it that faults.
static char* guarded(size_t size) {
  const size_t page = (size_t)sysconf(_SC_PAGESIZE);
  char* start = mmap(NULL, page + size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(start, page, PROT_NONE);
  return start + page;
}

static void* work(void* bottom) {
  const stack_t alternate = {.ss_sp = guarded(kAlternate), .ss_size = kAlternate};
  if (sigaltstack(&alternate, NULL) != 0) _exit(99);
  volatile char* rest = alloca((char*)__builtin_frame_address(0) - (char*)bottom - kLeft);
  for (;; turns++) *rest = 0;
  return NULL;
}

static void await_turn(void) {
  for (const long before = turns; turns < before + 2;) usleep(100);
}

// Sends the signal to that thread, which the first call starts, and waits until the thread goes on.
static napi_value send_to_thread(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value value;
  int signo = 0;
  napi_get_cb_info(env, info, &count, &value, NULL, NULL);
  napi_get_value_int32(env, value, &signo);
  if (turns == 0) {
    char* stack = guarded(kStack);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, stack, kStack);
    pthread_create(&thread, &attributes, work, stack);
    await_turn();
  }
  pthread_kill(thread, signo);
  await_turn();
  return NULL;
}

NAPI_MODULE_INIT() {
  napi_property_descriptor function = {.utf8name = "send", .method = send_to_thread};
  napi_define_properties(env, exports, 1, &function);
  return exports;
}
