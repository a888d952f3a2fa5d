// `loop.each`: a pool of lanes that settles only when all of its steps have.
import { checkFunction, checkInteger, checkObject, optional } from '../../core/validate';
import type { OverOptions } from './over';
import { Pulls, type Stoppable } from './pulls';
import { checkItems, type Items } from './sources';

export interface EachOptions<T> extends OverOptions<T> {
  /** How many steps may run at once. Default 1. */
  concurrency?: number | undefined;
}

type Step<T> = (item: T, index: number) => unknown;

/** How many items there are, where that can be known without pulling. */
function sizeOf(items: unknown): number | undefined {
  if (Array.isArray(items)) return items.length;
  return items instanceof Set || items instanceof Map ? items.size : undefined;
}

function toError(errors: unknown[]): unknown {
  if (errors.length === 1) return errors[0];
  return new AggregateError(errors, `loop.each failed with ${errors.length} errors`);
}

/** Resolves to the number of steps that it has run, or to undefined if a stop has cut one short. */
async function runPool<T>(
  stoppable: Stoppable,
  pulls: Pulls<T>,
  step: Step<T>,
  concurrency: number,
): Promise<number | undefined> {
  const errors: unknown[] = [];
  const lanes: Promise<void>[] = [];
  let [started, stepping, cutShort] = [0, 0, false];
  let closing: Promise<unknown> | undefined;

  const hasFailed = () => errors.length > 0;
  const fail = (error: unknown) => {
    if (stoppable.isOwnAbort(error)) {
      cutShort = true;
      return;
    }
    errors.push(error);
    closing ??= pulls.abandon().catch((error: unknown) => errors.push(error));
  };

  const runLane = async () => {
    await Promise.resolve(); // so that the lane that has started this one goes first
    while (!hasFailed()) {
      let pulled = pulls.next();
      if (pulled instanceof Promise) pulled = await pulled;
      if (pulled.done) return;
      if (hasFailed()) return pulls.putBack(pulled.value);
      // A lane is added only when all are busy, so a large `concurrency` costs nothing by itself.
      if (++stepping === lanes.length && lanes.length < concurrency) addLane();
      try {
        await step(pulled.value, started++);
      } catch (error) {
        fail(error);
      }
      stepping--;
    }
  };
  const addLane = () => lanes.push(runLane().catch(fail));

  addLane();
  for (const lane of lanes) await lane; // which includes those that are added meanwhile
  await closing;
  if (hasFailed()) throw toError(errors);
  return cutShort ? undefined : started;
}

export function each<T>(
  stoppable: Stoppable,
  items: Items<T>,
  step: Step<T>,
  options: EachOptions<T>,
): Promise<boolean> {
  checkItems(items);
  checkFunction('step', step);
  const { concurrency = 1, onLate } = checkObject('options', options, ['concurrency', 'onLate']);
  if (concurrency !== Infinity)
    checkInteger('concurrency', concurrency, 1, Number.MAX_SAFE_INTEGER);
  const pulls = new Pulls(stoppable, items, optional('onLate', onLate, checkFunction), true);
  return runPool(stoppable, pulls, step, concurrency).then(
    (done) => done !== undefined && (pulls.exhausted || done === sizeOf(items)),
  );
}
