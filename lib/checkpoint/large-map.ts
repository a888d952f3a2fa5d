/** V8 refuses a `Map` more than 2 ** 24 entries. */
const ENTRIES_PER_MAP = 2 ** 23;

/** A map that can hold an entry for every object of a state. Each key is added once. */
export class LargeMap<Key, Value> {
  #last = new Map<Key, Value>();
  readonly #maps = [this.#last];
  size = 0;

  get(key: Key): Value | undefined {
    for (const map of this.#maps) {
      const value = map.get(key);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  add(key: Key, value: Value): Value {
    if (this.#last.size === ENTRIES_PER_MAP) this.#maps.push((this.#last = new Map<Key, Value>()));
    this.#last.set(key, value);
    this.size++;
    return value;
  }

  *keys(): Generator<Key> {
    for (const map of this.#maps) yield* map.keys();
  }

  *values(): Generator<Value> {
    for (const map of this.#maps) yield* map.values();
  }
}
