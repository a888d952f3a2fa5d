import { wrongType, wrongValue } from '../base/errors';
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

/** Makes a function or a static method the action, with options that were given before. */
export type SignalDecorator = <H extends Handler>(
  handler: H,
  context?: ClassMethodDecoratorContext & { static: true },
) => H;

/** Sets one signal's action. */
export interface SignalSetter {
  /** Makes `handler` the action, and returns it. */
  <H extends Handler>(handler: H, options?: SetterOptions): H;
  /** As a decorator of a static method, which is then called with its class as `this`. */
  <H extends Handler>(method: H, context: ClassMethodDecoratorContext & { static: true }): H;
  /** Returns a decorator with these options: `@signals.int({ allowInterrupt: true })`. */
  (options: SetterOptions): SignalDecorator;
}

function isDecoratorContext(value: unknown): value is DecoratorContext {
  return typeof (value as Partial<DecoratorContext> | null)?.addInitializer === 'function';
}

// A promise or a NativeHandler has a tag of its own, and is refused as a handler.
function isOptions(value: unknown): value is SetterOptions {
  return Object.prototype.toString.call(value) === '[object Object]';
}

function flagsOf(options: SetterOptions): number {
  const { allowInterrupt = false } = checkObject('options', options, ['allowInterrupt']);
  return checkBoolean('allowInterrupt', allowInterrupt) ? 0 : SA_RESTART;
}

function decorate(
  signal: SignalName,
  method: Handler,
  context: DecoratorContext,
  flags: number,
): void {
  if (context.kind !== 'method' || !context.static) {
    throw wrongValue('decorator', 'can only be put on a static method', context.name);
  }
  toCatchable(signal);
  context.addInitializer(function (this: unknown) {
    // Read from the class, so that other decorators' wrappers are called too.
    const decorated = (context.access.get(this) as Handler | undefined) ?? method;
    sigaction(signal, { handler: decorated.bind(this), flags });
  });
}

function decoratorFor(signal: SignalName, flags: number) {
  return (handler: Handler, context?: unknown): Handler => {
    if (isDecoratorContext(context)) decorate(signal, handler, context, flags);
    else if (context === undefined)
      sigaction(signal, { handler: checkFunction('handler', handler), flags });
    else throw wrongType('context', "a decorator's context", context);
    return handler;
  };
}

function setterFor(signal: SignalName) {
  return (first: Handler | SetterOptions, second?: SetterOptions | DecoratorContext) => {
    if (second === undefined && isOptions(first)) return decoratorFor(signal, flagsOf(first));
    const handler = first as Handler;
    if (isDecoratorContext(second)) return decoratorFor(signal, SA_RESTART)(handler, second);
    checkFunction('handler', handler);
    return decoratorFor(signal, second === undefined ? SA_RESTART : flagsOf(second))(handler);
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
