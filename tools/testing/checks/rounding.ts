// Finds the fields whose step is too coarse for what a game adds to them, tick after tick.
import { shortest } from '../../../client/view/blender.ts';
import { handlesOf } from '../../../shared/ecs/handles/accessors.ts';
import type { Handle, HandleClass, HandleClasses, MutHandle } from '../../../shared/ecs/handles/handle.ts';
import type { Column, Layout } from '../../../shared/ecs/storage/layout.ts';
import type { Store } from '../../../shared/ecs/storage/store.ts';
import { isScalar, isVector, type ScalarSpec } from '../../../shared/schema/spec.ts';

/** Rounding that leans one way for so many ticks on end is no longer noise. */
const STREAK_TICKS = 15;
/** It is reported if it comes to this share of the fastest that the system changes the field for so long. */
const SHARE = 0.02;

/** For one entity: the ticks on end in which a number was written, with what each asked for and what rounding added. */
interface Streak {
  tick: number;
  readonly steps: number[];
  readonly errors: number[];
}

const mean = (values: readonly number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;
const short = (value: number) => Number(value.toPrecision(3));

/** What one system does to one rounded number of a component: a field, or a part of a vector. */
class Gauge {
  private readonly name: string;
  private readonly system: string;
  private readonly spec: ScalarSpec;
  private readonly unit: number;
  private readonly streaks = new Map<number, Streak>();
  private fastest = 0;
  private worst = { step: 0, error: 0 };

  constructor(name: string, system: string, spec: ScalarSpec) {
    this.name = name;
    this.system = system;
    this.spec = spec;
    this.unit = 1 / (spec.scale as number);
  }

  note(entity: number, tick: number, [before, wanted, after]: number[]): void {
    const error = this.distance(wanted, after);
    // Anything more is the end of the field's range, which the game has asked for.
    if (!(Math.abs(error) <= this.unit * 0.5001)) return;
    const last = this.streaks.get(entity);
    const streak = last && tick - last.tick <= 1 ? last : { tick: -1, steps: [], errors: [] };
    this.streaks.set(entity, streak);
    const { steps, errors } = streak;
    if (streak.tick !== tick) {
      if (steps.length === STREAK_TICKS) this.judge(streak);
      streak.tick = tick;
      steps.push(0);
      errors.push(0);
    }
    steps[steps.length - 1] += this.distance(before, wanted);
    errors[errors.length - 1] += error;
  }

  warning(): string | undefined {
    const { step, error } = this.worst;
    if (error === 0 || Math.abs(error) < SHARE * this.fastest) return undefined;
    const finer = 10 ** Math.floor(Math.log10(SHARE * this.fastest));
    const remedy =
      this.spec.kind === 'angle'
        ? `Give it ${Math.min(30, Math.ceil(Math.log2((2 * Math.PI) / (SHARE * this.fastest))))} bits or more.`
        : `Give it a finer step, as in field.fixed(${short(finer)}).`;
    const outcome = Math.abs(step + error) < this.unit * 1e-6 ? 'is lost' : `comes out as ${short(step + error)}`;
    return `Rounding bends ${this.name}: in ${this.system}, a change of ${short(step)} a tick ${outcome}, tick after tick. ${remedy}`;
  }

  /** Looks at a full streak, and drops its oldest tick. */
  private judge({ steps, errors }: Streak): void {
    const [step, error] = [mean(steps), mean(errors)];
    this.fastest = Math.max(this.fastest, Math.abs(step));
    const isLeaning = errors.every((each) => each * Math.sign(error) > this.unit * 1e-6);
    if (isLeaning && Math.abs(error) > Math.abs(this.worst.error)) this.worst = { step, error };
    steps.shift();
    errors.shift();
  }

  private distance(from: number, to: number): number {
    return shortest(to - from, this.spec.kind === 'angle' ? 2 * Math.PI : 0);
  }
}

/** One rounded number of a field, with its gauges by system. */
interface Probe {
  readonly name: string;
  readonly spec: ScalarSpec;
  readonly gauges: Map<string, Gauge>;
  numberIn(value: unknown): number;
}

function probesOf(layout: Layout, { name, spec }: Column): Probe[] {
  const path = `${layout.name}.${name}`;
  if (isScalar(spec)) return spec.scale ? [{ name: path, spec, gauges: new Map(), numberIn: Number }] : [];
  if (!isVector(spec) || spec.kind === 'quat' || !spec.parts[0].scale) return [];
  return spec.names.map((part, at) => ({
    name: `${path}.${part}`,
    spec: spec.parts[at],
    gauges: new Map(),
    numberIn: (value) => (value as Record<string, number>)[part],
  }));
}

/**
 * Watches one world's systems write through handles. Only a write to a field that the same system has just read counts,
 * since rounding does not add up in any other. It stands in for the components' handle classes until `end`.
 */
export class RoundingWatch {
  /** Set it to the world to watch. */
  store: Store | undefined = undefined;
  private readonly probes: Probe[] = [];
  private readonly originals = new Map<Layout, HandleClasses>();

  constructor(layouts: readonly Layout[]) {
    for (const layout of layouts) {
      const probes = new Map(layout.columns.map((column) => [column.name, probesOf(layout, column)]));
      for (const [name, each] of probes) if (each.length === 0) probes.delete(name);
      if (probes.size === 0) continue;
      this.probes.push(...[...probes.values()].flat());
      const classes = handlesOf(layout);
      const readAt = new Map([...probes.keys()].map((name) => [name, [] as number[]]));
      this.originals.set(layout, classes);
      layout.handles = Object.fromEntries(
        Object.entries(classes).map(([kind, Class]) => [kind, this.watched(Class, probes, readAt)]),
      ) as HandleClasses;
    }
  }

  end(): void {
    for (const [layout, classes] of this.originals) layout.handles = classes;
  }

  warnings(): string[] {
    return this.probes.flatMap(({ gauges }) => [...gauges.values()].flatMap((gauge) => gauge.warning() ?? []));
  }

  /** `readAt` has, by field and slot, the change tick at which it was last read. */
  private watched(Base: HandleClass, probes: Map<string, Probe[]>, readAt: Map<string, number[]>): HandleClass {
    const base = Base.prototype as MutHandle;
    const isWatched = ({ $table }: Handle) => $table.clock === this.store?.clock;
    const writing = <T>(handle: Handle, values: Record<string, unknown>, write: () => T): T => {
      const { $table, $slot } = handle;
      const { clock, entities } = $table;
      const system = clock.systemNames[clock.systemAt(clock.now)] ?? '';
      const isRead = (name: string) => values[name] !== undefined && readAt.get(name)?.[$slot] === clock.now;
      const names = system && isWatched(handle) ? Object.keys(values ?? {}).filter(isRead) : [];
      const before = names.map((name) => Reflect.get(base, name, handle));
      const result = write();
      for (const [at, name] of names.entries()) {
        const versions = [before[at], values[name], Reflect.get(base, name, handle)];
        for (const { gauges, numberIn, ...probe } of probes.get(name) ?? []) {
          const gauge = gauges.get(system) ?? new Gauge(probe.name, system, probe.spec);
          gauges.set(system, gauge);
          gauge.note(entities.ids[$slot], clock.tick, versions.map(numberIn));
        }
      }
      return result;
    };

    const Class = class extends Base {};
    for (const [name, reads] of readAt) {
      Object.defineProperty(Class.prototype, name, {
        get(this: Handle) {
          if (isWatched(this)) reads[this.$slot] = this.$table.clock.now;
          return Reflect.get(base, name, this);
        },
        set(this: Handle, value: unknown) {
          writing(this, { [name]: value }, () => Reflect.set(base, name, value, this));
        },
      });
    }
    if (!('setIfNeq' in Base.prototype)) return Class;
    Object.defineProperty(Class.prototype, 'setIfNeq', {
      value(this: MutHandle, values: Record<string, unknown>) {
        return writing(this, values, () => base.setIfNeq.call(this, values));
      },
    });
    return Class;
  }
}
