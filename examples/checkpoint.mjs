// How the examples open and save a Checkpoint, and what they tell their user if that fails.
import { Checkpoint } from 'sigaction';

import { fail } from './command-line.mjs';
import { upgrade } from './upgrade.mjs';

/** Ends the program if it cannot. `fromOldFile` is for a file of an earlier release: see upgrade.mjs. */
export function openCheckpoint(path, options = {}, fromOldFile = undefined) {
  try {
    try {
      return new Checkpoint(path, options);
    } catch (error) {
      if (error.code !== 'ERR_CHECKPOINT_DAMAGED' || !fromOldFile) throw error;
      upgrade(path, options.job, fromOldFile);
      return new Checkpoint(path, options);
    }
  } catch (error) {
    if (error.code === 'ERR_CHECKPOINT_LOCKED')
      fail(`Another run is using the checkpoint ${path}.`);
    if (error.message.startsWith('The checkpoint ')) fail(error.message);
    fail(`Cannot use the checkpoint ${path}: ${error.message}`);
  }
}

/** Returns whether it saved. If not, it has said why, and the earlier state is still in the file. */
export function trySave(checkpoint, state) {
  try {
    checkpoint.save(state);
    return true;
  } catch (error) {
    console.error(`Cannot save the checkpoint: ${error.message}`);
    return false;
  }
}
