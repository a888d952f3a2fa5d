import { wrongValue } from '../base/errors';
import { checkBoolean, checkFunction, checkObject } from '../base/validate';
import type { Handler } from '../core/events';
import { validSignals, type ShortName, type SignalName } from '../core/names';
import { toCatchable } from '../core/signal-set';
import { sigaction } from '../posix/actions';
import { SA_RESTART } from '../posix/constants';

export interface SetterOptions {
  /** Let the signal fail a blocking call with `EINTR`. Default false. */
  allowInterrupt?: boolean | undefined;
}

/** Sets one signal's action. */
export interface SignalSetter {
  /** Makes `handler` the action, and returns it. */
  <H extends Handler>(handler: H, options?: SetterOptions): H;
  /** As a decorator of a static method, which is then called with its class as `this`. */
  <H extends Handler>(method: H, context: ClassMethodDecoratorContext & { static: true }): H;
}

function isDecoratorContext(value: unknown): value is DecoratorContext {
  return typeof (value as Partial<DecoratorContext> | null)?.addInitializer === 'function';
}

function decorate(signal: SignalName, method: Handler, context: DecoratorContext): void {
  if (context.kind !== 'method' || !context.static) {
    throw wrongValue('decorator', 'can only be put on a static method', context.name);
  }
  toCatchable(signal);
  context.addInitializer(function (this: unknown) {
    // Read from the class, so that other decorators' wrappers are called too.
    const decorated = (context.access.get(this) as Handler | undefined) ?? method;
    sigaction(signal, { handler: decorated.bind(this) });
  });
}

function setterFor(signal: SignalName): SignalSetter {
  return <H extends Handler>(handler: H, second: SetterOptions | DecoratorContext = {}): H => {
    if (isDecoratorContext(second)) {
      decorate(signal, handler, second);
    } else {
      checkFunction('handler', handler);
      const { allowInterrupt = false } = checkObject('options', second, ['allowInterrupt']);
      const flags = checkBoolean('allowInterrupt', allowInterrupt) ? 0 : SA_RESTART;
      sigaction(signal, { handler, flags });
    }
    return handler;
  };
}

/**
 * One function for each signal of this platform, in lower case and without `SIG`:
 * `signals.int(handler)`, or `@signals.term` on a static method.
 */
export const signals = Object.freeze(
  Object.fromEntries(
    [...validSignals()].map((name) => [name.slice(3).toLowerCase(), setterFor(name)]),
  ),
) as Readonly<Record<Lowercase<ShortName> | `rtmin+${number}`, SignalSetter>>;
