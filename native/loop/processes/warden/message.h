// What the job tells its warden, through a pipe. The closing of that pipe is the job's end.
#pragma once

#include <sys/types.h>

#include <cstdint>

namespace sig::warden {

enum class News {
  Nothing,  // once the warden has read this, it has dealt with all that came before

  // The stages of a call of child_process, in the order in which they come.
  StartingShielded,
  StartingDetached,  // by the program's own wish
  Named,             // the child of that call is known
  Returned,          // with no `child` if the child has ended or has not started

  // An asynchronous child.
  Referenced,
  Unreferenced,
  Ended,

  // The job. `Cancelling` is about its step: what the children of that moment leave behind ends
  // with the job too.
  Cancelling,
  Forced,
  ExitingInterrupted,
  ExitingWithFailure,  // this and the next with no signal
  ExitingWithZero,

  // The job has turned its terminal's echo off for a child, and on again.
  EchoOff,
  EchoOn,
};

struct Message {
  News news = News::Nothing;
  int caller = 0;  // stands for the thread that makes the call
  std::int64_t child = 0;
  std::uint64_t startedAt = 0;  // when the child started; or the call, before it has a child
};

}  // namespace sig::warden
