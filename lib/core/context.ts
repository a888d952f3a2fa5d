import { AsyncResource } from 'node:async_hooks';

/** The `AsyncLocalStorage` context of whoever creates it, for callbacks that run later. */
export class Context extends AsyncResource {
  constructor() {
    super('sigaction');
  }

  /** Test runners ask this before they report an open handle. */
  hasRef(): boolean {
    return false;
  }
}
