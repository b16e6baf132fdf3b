import { isUnwatched } from '../../../shared/sim/unwatched.ts';

/** The functions of `Math` whose last digits the language leaves to each engine. */
const ENGINE_DEPENDENT = [
  'sin',
  'cos',
  'tan',
  'asin',
  'acos',
  'atan',
  'atan2',
  'sinh',
  'cosh',
  'tanh',
  'asinh',
  'acosh',
  'atanh',
  'exp',
  'expm1',
  'log',
  'log2',
  'log10',
  'log1p',
  'pow',
  'cbrt',
  'hypot',
] as const;

type Globals = Record<string, (...args: number[]) => number>;

/**
 * Watches a game's code for calls that will not give the same result twice, or on two engines. It replaces the global
 * functions until `end`, so it sees none that a module took for itself earlier.
 */
export class NondeterminismWatch {
  /** By the name of the function: the systems that called it. */
  readonly callers = new Map<string, Set<string>>();
  private system: string | undefined = undefined;
  private skewMs = 0;
  private readonly restorers: (() => void)[] = [];

  constructor() {
    for (const name of [...ENGINE_DEPENDENT, 'random']) this.wrap('Math', Math, name, false);
    this.wrap('Date', Date, 'now', true);
    this.wrap('performance', performance, 'now', true);
    const RealDate = Date;
    const construct = (_: unknown, args: unknown[]) =>
      Reflect.construct(RealDate, args.length === 0 ? [RealDate.now()] : args);
    globalThis.Date = new Proxy<DateConstructor>(RealDate, { construct });
    this.restorers.push(() => {
      globalThis.Date = RealDate;
    });
  }

  /** Two runs of one tick are too close together for a clock to differ, so `skewMs` makes it. */
  watch(system: string, skewMs: number, run: () => void): void {
    this.system = system;
    this.skewMs = skewMs;
    try {
      run();
    } finally {
      this.system = undefined;
    }
  }

  end(): void {
    for (const restore of this.restorers) restore();
  }

  warnings(retickMath: object): string[] {
    return [...this.callers].map(([call, systems]) => {
      const name = call.split('.')[1];
      const who = `${call} is called by ${[...systems].join(', ')}`;
      if (name === 'random') return `${who}, and differs on every run. Use world.random().`;
      if (name === 'now') return `${who}, and differs on every run. Use the tick.`;
      return `${who}, and differs between JavaScript engines. ${name in retickMath ? `Use math.${name} from 'retick'.` : "Build it from 'math' in 'retick'."}`;
    });
  }

  private wrap(ownerName: string, owner: object, name: string, isClock: boolean): void {
    const functions = owner as Globals;
    const original = functions[name];
    const call = `${ownerName}.${name}`;
    const descriptor = Object.getOwnPropertyDescriptor(owner, name);
    const watched = (...args: number[]) => {
      if (this.system === undefined || isUnwatched()) return original.apply(owner, args);
      this.callers.set(call, (this.callers.get(call) ?? new Set<string>()).add(this.system));
      return original.apply(owner, args) + (isClock ? this.skewMs : -0);
    };
    Object.defineProperty(owner, name, { value: watched, configurable: true, writable: true });
    this.restorers.push(() => (descriptor ? Object.defineProperty(owner, name, descriptor) : delete functions[name]));
  }
}
