// A program whose main thread ends while another works on. That thread then prints its pid.
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

static void* work(void* mainThread) {
  pthread_join(*(pthread_t*)mainThread, NULL);
  printf("%d\n", getpid());
  fflush(stdout);
  while (pause() < 0) continue;
  return NULL;
}

int main(void) {
  static pthread_t self;
  pthread_t other;
  self = pthread_self();
  pthread_create(&other, NULL, work, &self);
  pthread_exit(NULL);
}
