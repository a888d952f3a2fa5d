#pragma once

#include <functional>
#include <string>

#include "state/state.h"

namespace sig {

// A report is waited for in steps of this length. So a pause of the whole process, as under a CPU
// quota, uses up one step, and not the thread's only chance.
constexpr Nanoseconds kReportStep = 20 * kMillisecond;

// `where` can follow "It was", and ends its line. It is empty if the thread cannot be asked.
// `stepsLeft` is how many of its steps the thread has not needed.
using OnAnswer = std::function<void(const std::string& where, int stepsLeft)>;

// Asks a thread where it is. `onAnswer` is called within six steps, with the lock held.
void askWhere(Thread& thread, OnAnswer onAnswer);

}  // namespace sig
