// Notices when the state that `checkpoint.each` saves would not fit its marks.
import { isDeepStrictEqual } from 'node:util';

import { isList, watchGrowth, type List } from '../loop/items/lists';
import type { Items } from '../loop/items/sources';
import { pieceOf } from './parts';
import { serializeState } from './values';

/** A larger state would make each dead letter slow, so it is not compared. */
const MOST_COMPARED_BYTES = 2 ** 14;

const sizeOf = (list: List<unknown>) => ('size' in list ? list.size : list.length);

export class StateGuard {
  /** The size at the start of a list that must not grow, since the state does not hold it. */
  readonly firstSize: number = Infinity;
  readonly #list: List<unknown> | undefined;
  readonly #hasGained: (() => boolean) | undefined;
  #lastSize = Infinity;
  #isComparable = true;

  /** `isLoaded` says whether the program has the state, and so can change it. */
  constructor(
    readonly path: string,
    readonly state: object,
    readonly isLoaded: boolean,
    items: Items<unknown>,
  ) {
    if (!isList(items) || state === items || Object.values(state).includes(items)) return;
    this.#list = items;
    this.#hasGained = watchGrowth(items);
    this.firstSize = this.#lastSize = sizeOf(items);
  }

  /** Only the closer look before a save sees an item that has taken the place of a deleted one. */
  hasListGrown(isSaving: boolean): boolean {
    if (this.#list === undefined) return false;
    const before = this.#lastSize;
    this.#lastSize = sizeOf(this.#list);
    return this.#lastSize > before || (isSaving && this.#hasGained?.() === true);
  }

  /** Whether the next save of `each` would undo a save of this value. */
  wouldUndo(value: unknown): boolean {
    return this.isLoaded && !isDeepStrictEqual(value, this.state);
  }

  /** Returns a function that tells whether the state is known to be as it is now. */
  watch(): () => boolean {
    if (!this.isLoaded) return () => true;
    const before = this.#copy();
    return () => before !== undefined && this.#copy()?.equals(before) === true;
  }

  #copy(): Buffer | undefined {
    if (!this.#isComparable) return undefined;
    this.#isComparable = false;
    try {
      const { layout, values, arrays } = serializeState(this.path, this.state);
      const parts = [layout, values, ...arrays];
      if (parts.reduce((sum, part) => sum + part.byteLength, 0) > MOST_COMPARED_BYTES)
        return undefined;
      this.#isComparable = true;
      return Buffer.concat(parts.map((part) => pieceOf(part, 0, part.byteLength)));
    } catch {
      return undefined; // the next save says what is wrong with the state
    }
  }
}
