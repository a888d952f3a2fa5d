// Somebody else's addon, with a signal handler of its own.
#include <errno.h>
#include <node_api.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/ucontext.h>
#include <sys/wait.h>
#include <unistd.h>
#include <uv.h>

static atomic_int calls;
static atomic_int last_sender;
static atomic_int watcher_calls;
static struct sigaction found[NSIG];

static void handler(int signo, siginfo_t* info, void* context) {
  (void)signo;
  // Crashes without a context, as a profiler would.
  volatile size_t stack_size = ((ucontext_t*)context)->uc_stack.ss_size;
  (void)stack_size;
  last_sender = info->si_pid;
  calls++;
  errno = EDOM;  // careless, so the handler that called this one must put it back
}

static void chaining_handler(int signo, siginfo_t* info, void* context) {
  handler(signo, info, context);
  if (found[signo].sa_flags & SA_SIGINFO) found[signo].sa_sigaction(signo, info, context);
}

static int argument(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value value;
  int result = 0;
  napi_get_cb_info(env, info, &count, &value, NULL, NULL);
  napi_get_value_int32(env, value, &result);
  return result;
}

static napi_value number(napi_env env, double value) {
  napi_value result;
  napi_create_double(env, value, &result);
  return result;
}

static napi_value put(int signo, void (*function)(int, siginfo_t*, void*), int flags) {
  struct sigaction action;
  memset(&action, 0, sizeof action);
  action.sa_sigaction = function;
  action.sa_flags = SA_SIGINFO | SA_RESTART | flags;
  sigaction(signo, &action, &found[signo]);
  return NULL;
}

static napi_value install(napi_env env, napi_callback_info info) {
  return put(argument(env, info), handler, 0);
}

static napi_value install_once(napi_env env, napi_callback_info info) {
  return put(argument(env, info), handler, SA_RESETHAND);
}

static napi_value install_chaining(napi_env env, napi_callback_info info) {
  return put(argument(env, info), chaining_handler, 0);
}

static napi_value uninstall(napi_env env, napi_callback_info info) {
  int signo = argument(env, info);
  sigaction(signo, &found[signo], NULL);
  return NULL;
}

// As a solver does around its work.
static napi_value borrow(napi_env env, napi_callback_info info) {
  int signo = argument(env, info);
  signal(signo, signal(signo, SIG_IGN));
  return NULL;
}

static void on_watched(uv_signal_t* watcher, int signo) {
  (void)watcher;
  (void)signo;
  watcher_calls++;
}

static napi_value watch(napi_env env, napi_callback_info info) {
  static uv_signal_t watcher;
  uv_loop_t* loop;
  napi_get_uv_event_loop(env, &loop);
  uv_signal_init(loop, &watcher);
  uv_signal_start(&watcher, on_watched, argument(env, info));
  uv_unref((uv_handle_t*)&watcher);
  return NULL;
}

// 0 to 2: calls of the handler, its last sender, calls of the libuv watcher.
static napi_value counter(napi_env env, napi_callback_info info) {
  atomic_int* counters[] = {&calls, &last_sender, &watcher_calls};
  return number(env, *counters[argument(env, info)]);
}

// What the kernel has for a signal, as a number to compare.
static napi_value disposition(napi_env env, napi_callback_info info) {
  struct sigaction action;
  if (sigaction(argument(env, info), NULL, &action) != 0) return number(env, -1);
  return number(env, (double)(uintptr_t)action.sa_handler);
}

static napi_value errno_survives(napi_env env, napi_callback_info info) {
  int signo = argument(env, info);
  *(volatile int*)&errno = ERANGE;
  raise(signo);
  return number(env, *(volatile int*)&errno == ERANGE);
}

// Forks with nothing masked, and gives the signal that the child died by when it raised this one.
static napi_value raise_in_fork(napi_env env, napi_callback_info info) {
  int signo = argument(env, info);
  int status = 0;
  pid_t child = fork();
  if (child == 0) _exit(raise(signo));
  waitpid(child, &status, 0);
  return number(env, WIFSIGNALED(status) ? WTERMSIG(status) : 0);
}

NAPI_MODULE_INIT() {
  napi_property_descriptor functions[] = {
      {.utf8name = "install", .method = install},
      {.utf8name = "installOnce", .method = install_once},
      {.utf8name = "installChaining", .method = install_chaining},
      {.utf8name = "uninstall", .method = uninstall},
      {.utf8name = "borrow", .method = borrow},
      {.utf8name = "raiseInFork", .method = raise_in_fork},
      {.utf8name = "watch", .method = watch},
      {.utf8name = "counter", .method = counter},
      {.utf8name = "disposition", .method = disposition},
      {.utf8name = "errnoSurvives", .method = errno_survives},
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
