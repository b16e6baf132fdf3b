import { BUILTINS } from '../ecs/definitions/builtins.ts';
import type { Uses } from '../ecs/schedule/params.ts';
import { buildSchedule, type Scheduled } from '../ecs/schedule/schedule.ts';
import { ALIVE } from '../ecs/storage/entities.ts';
import { Layout } from '../ecs/storage/layout.ts';
import { layoutOf, toValue } from '../ecs/types/components.ts';
import type { SignalType } from '../ecs/types/signals.ts';
import type { Observer } from '../ecs/world/observer.ts';
import { structSpec } from '../schema/field.ts';
import { type Stored, type StructSpec, show } from '../schema/spec.ts';
import { toStored } from '../schema/stored.ts';
import type { Fields } from '../schema/types.ts';
import { joinInterest } from './interest.ts';
import { withPlugins } from './plugin.ts';
import { trailLayout } from './rewind.ts';
import type { GameDefinition, Interest, Plugin, PluginDefinition, Rules } from './types.ts';

type Settled = 'version' | 'tickRate' | 'snapshotRate' | 'maxPlayers' | 'predict' | 'maxRewindMs';

/** A definition with its defaults filled in. */
export type Definition = GameDefinition<Fields, Fields> & Required<Pick<GameDefinition<Fields, Fields>, Settled>>;

export type Predictors = 'owner' | 'everyone' | 'nobody';

/** In the order of the choices of `Prediction.by`. */
const PREDICTORS: readonly Predictors[] = ['owner', 'everyone', 'nobody'];
export const NO_OWNER = 0;
export const NO_PREDICTION = -1;

const byName = <T extends { name: string }>(items: Iterable<T>) =>
  [...new Set(items)].sort((a, b) => (a.name < b.name ? -1 : 1));
const isReplicated = ({ traits }: Layout) => traits.sync === 'all' || traits.sync === 'owner';
type Used<K extends keyof Uses> = NonNullable<Uses[K]>[number];
const collect = <K extends keyof Uses>(systems: readonly Scheduled[], key: K): Used<K>[] =>
  systems.flatMap(({ uses }) => uses.flatMap((use): readonly Used<K>[] => use[key] ?? []));

/**
 * All that follows from a game's definition, worked out once. Lists are sorted by name, so that both ends number
 * things alike however they found them.
 */
export class Blueprint {
  readonly definition: Definition;
  readonly extensions: readonly Rules[];
  /** The game as clients have it. */
  readonly shared: Blueprint;
  /** The definition and its extensions, each after its plugins. Those from `sharedCount` on are the server's alone. */
  readonly rules: readonly PluginDefinition[];
  private readonly sharedCount: number;
  /** The plugins that have a version, by subject. */
  readonly versions: ReadonlyMap<string, string>;
  readonly tickMs: number;
  readonly schedule: readonly Scheduled[];
  readonly observers: readonly Observer[];
  readonly interest: Interest | undefined;
  readonly input: Layout | undefined;
  /** Where the presses are among an input's codes. */
  readonly presses: readonly number[];
  readonly joinOptions: StructSpec;
  readonly roomOptions: StructSpec;
  /** It is no part of the handshake, since it never crosses the network. */
  readonly profile: StructSpec;
  /** What a simulation stores. */
  readonly simulated: readonly Layout[];
  readonly clientOnly: readonly Layout[];
  /** What is sent: first all that every viewer of an entity gets, then what only some do. */
  readonly replicated: readonly Layout[];
  readonly publicCount: number;
  /** What is sent with its change ticks, since a predicted system reads them. ALIVE stands for spawn ticks. */
  readonly watched: ReadonlySet<Layout>;
  /** Public components whose removals a predicted system reads. */
  readonly removals: readonly Layout[];
  /** For each `edits` of a predicted system that clients are sent the subject of. */
  readonly editReaders: readonly { readonly system: string; readonly layout: Layout; readonly seen: Layout }[];
  /** Predicted systems whose last run matters and cannot be told from the tick, so is sent. */
  readonly irregular: readonly string[];
  /** The resources that clients predict: those that a predicted system asks for. */
  readonly predictedResources: ReadonlySet<Layout>;
  /** Messages and effects. */
  readonly signals: readonly SignalType[];
  /** For each component that `rewind` reads, where its past is kept. */
  readonly trails: ReadonlyMap<Layout, Layout>;
  readonly maxRewindTicks: number;

  constructor(definition: Definition, extensions: readonly Rules[], shared?: Blueprint) {
    this.definition = definition;
    this.extensions = extensions;
    this.shared = shared ?? this;
    const plugins = new Set<Plugin>();
    const sharedRules = withPlugins([definition], plugins);
    const serverRules = withPlugins(extensions, plugins);
    this.rules = [...sharedRules, ...serverRules];
    this.sharedCount = sharedRules.length;
    this.versions = new Map(
      byName(plugins).flatMap(({ name, definition: { version } }) => (version ? [[`plugin ${name}`, version]] : [])),
    );
    this.tickMs = 1000 / definition.tickRate;
    this.input = definition.input?.layout;
    this.presses = this.input?.scalars.filter(({ spec }) => spec.kind === 'press').map(({ index }) => index) ?? [];
    this.joinOptions = structSpec('joinOptions', definition.joinOptions ?? {});
    this.profile = structSpec('profile', definition.profile ?? {});
    this.roomOptions = structSpec('roomOptions', definition.roomOptions?.fields ?? {});
    this.interest = this.rules.map((rules) => rules.interest).reduce(joinInterest);
    this.schedule = buildSchedule(
      sharedRules.flatMap((rules) => rules.systems ?? []),
      serverRules.flatMap((rules) => rules.systems ?? []),
    );
    this.observers = this.gatherObservers();
    const predicted = this.schedule.filter((entry) => entry.isPredicted);

    const rewinder = predicted.find((entry) => collect([entry], 'rewound').length > 0);
    if (rewinder)
      throw new Error(`Only the server can rewind. Give the system ${rewinder.system.name} { on: 'server' }.`);
    this.maxRewindTicks = Math.floor((definition.maxRewindMs * definition.tickRate) / 1000);
    this.trails = new Map(
      byName(collect(this.schedule, 'rewound')).map((layout) => [layout, trailLayout(layout, this.maxRewindTicks)]),
    );

    const layouts = this.gatherLayouts();
    this.simulated = layouts.filter(({ traits }) => traits.sync !== 'client');
    this.clientOnly = layouts.filter(({ traits }) => traits.sync === 'client');
    const isPublic = (layout: Layout) => layout.traits.sync === 'all' && layout !== this.input;
    const sent = layouts.filter(isReplicated);
    this.replicated = [...sent.filter(isPublic), ...sent.filter((layout) => !isPublic(layout))];
    this.publicCount = sent.filter(isPublic).length;
    this.watched = new Set([...collect(predicted, 'watched'), ...sent.filter(({ traits }) => traits.sendChangeTicks)]);
    this.removals = byName(collect(predicted, 'removals').filter(isPublic));
    this.editReaders = predicted
      .flatMap((entry) => collect([entry], 'edited').map((edited) => ({ system: entry.system.name, ...edited })))
      .filter(({ layout }) => isReplicated(layout))
      .sort((a, b) => (a.seen.name < b.seen.name ? -1 : 1));
    this.predictedResources = new Set(collect(predicted, 'layouts').filter(({ traits }) => traits.isResource));
    const readsTicks = ({ watched = [], removals = [], signals = [], layouts: used = [] }: Uses) =>
      watched.length + removals.length + signals.length > 0 || used.some(({ traits }) => traits.sendChangeTicks);
    this.irregular = predicted
      .filter(({ conditions, uses }) => conditions.length > 0 && uses.some(readsTicks))
      .map(({ system }) => system.name)
      .sort();

    const read = collect(this.schedule, 'signals');
    this.signals = byName([...this.listedSignals(), ...read.filter(({ kind }) => kind === 'message')]);
    this.checkNames([...layouts, ...new Set([...this.signals, ...read])]);
    this.checkNames(this.observers);
    this.checkSides(predicted);
  }

  /** Who predicts an entity, given the code of its `Prediction.by` and its owner. */
  predictorsOf(prediction: number, owner: number): Predictors {
    const fallback = this.definition.predict === 'all' ? 'everyone' : 'owner';
    const predictors = prediction === NO_PREDICTION ? fallback : PREDICTORS[prediction];
    return predictors === 'owner' && owner === NO_OWNER ? 'nobody' : predictors;
  }

  /** Checks and rounds what a user gave as an input. Fields that are left out are neutral. */
  toInputCodes(controls: unknown): number[] {
    return this.input ? (toValue(this.input, controls).row.numbers as number[]) : [];
  }

  toRoomOptions(options: unknown = {}): Stored {
    return toStored(this.roomOptions, options, 'roomOptions');
  }

  /** What two ends must agree on, as text by subject, so that a difference can be named. */
  describe(): Map<string, string> {
    const { definition, watched, removals, input } = this;
    const flags = (layout: Layout) =>
      [
        layout === input ? 'input' : layout.traits.sync,
        watched.has(layout) && 'watched',
        removals.includes(layout) && 'removals read',
      ]
        .filter(Boolean)
        .join(', ');
    const predicted = this.schedule.filter((entry) => entry.isPredicted).map(({ system }) => system.name);
    return new Map([
      ['the name', definition.name],
      ['the version', definition.version],
      ['tickRate', String(definition.tickRate)],
      ['predict', definition.predict],
      ['joinOptions', this.joinOptions.signature],
      ['roomOptions', this.roomOptions.signature],
      ...this.replicated.map((layout) => [layout.name, `${layout.spec.signature} (${flags(layout)})`] as const),
      ...this.signals.map(({ name, kind, spec }) => [name, `${kind} ${spec.signature}`] as const),
      ...this.shared.versions,
      ['the set of predicted systems', predicted.sort().join(', ')],
      ['the use of spawn ticks and conditions', `${watched.has(ALIVE)}; ${this.irregular.join(', ')}`],
    ]);
  }

  private gatherObservers(): Observer[] {
    return this.rules.flatMap(({ observers = [] }, at) =>
      observers.map((each): Observer => {
        if (each?.subject === undefined)
          throw new TypeError(`Expected an observer in the game's observers, but got ${show(each)}.`);
        if (at >= this.sharedCount && !each.isGlobal && each.on !== 'server') {
          throw new Error(`Clients do not load the observer ${each.name}. Give it { on: 'server' }.`);
        }
        return at >= this.sharedCount ? { ...each, on: 'server' } : each;
      }),
    );
  }

  private gatherLayouts(): Layout[] {
    const { input, roomOptions } = this.definition;
    const listed = [...BUILTINS, ...this.rules.flatMap((rules) => rules.components ?? []), ...(input ? [input] : [])];
    const layouts = [
      ...listed.map((type) => layoutOf(type, type?.kind === 'resource' ? 'resource' : 'component')),
      ...(roomOptions ? [layoutOf(roomOptions, 'resource')] : []),
      // Of a replaced grid too, since clients still have what it named.
      ...this.rules.flatMap(({ interest }) => (interest?.grid ? [interest.grid.position.layout] : [])),
      ...collect(this.schedule, 'layouts'),
      ...this.trails.values(),
      ...this.observers.flatMap(({ isGlobal, layout, subject }) => [
        ...(isGlobal ? [] : [layout]),
        subject instanceof Layout ? subject : subject.bubbling.layout,
      ]),
    ];
    const all = new Set(layouts.filter((layout) => layout !== ALIVE));
    for (const layout of all) {
      if (layout.carries) all.add(layout.carries);
      for (const value of layout.required) all.add(value.layout);
    }
    return byName(all);
  }

  private listedSignals(): SignalType[] {
    return (['message', 'effect'] as const).flatMap((kind) =>
      this.rules
        .flatMap((rules): readonly SignalType[] => rules[`${kind}s`] ?? [])
        .map((type) => {
          if (type?.kind === kind) return type;
          throw new TypeError(
            `The game's ${kind}s must each be made with ${kind}(), but one is ${type?.name ?? show(type)}.`,
          );
        }),
    );
  }

  private checkNames(named: readonly { name: string }[]): void {
    const seen = new Set<string>();
    for (const { name } of named) {
      if (BUILTINS.some((builtin) => builtin.name === name) && seen.has(name)) {
        throw new Error(`${name} is built in. Import it from 'retick', or give yours another name.`);
      }
      if (seen.has(name)) throw new Error(`Two different definitions are called ${name}. Rename one.`);
      seen.add(name);
    }
  }

  private checkSides(predicted: readonly Scheduled[]): void {
    const { shared } = this;
    const unknown = [
      ...this.replicated.filter((layout) => !shared.replicated.includes(layout)),
      ...this.signals.filter((signal) => !shared.signals.includes(signal)),
    ];
    if (unknown.length > 0) {
      throw new Error(
        `Clients do not know ${unknown[0].name}. List it in defineGame or, if it is a secret, define it with { sync: 'server' }.`,
      );
    }
    for (const entry of this.schedule) {
      const viewOnly = collect([entry], 'layouts').find(({ traits }) => traits.sync === 'client');
      if (viewOnly)
        throw new Error(
          `The system ${entry.system.name} uses ${viewOnly.name}, which is client-only. Use it through client.view.`,
        );
    }
    for (const entry of predicted) {
      const [message] = collect([entry], 'signals').filter(({ kind }) => kind === 'message');
      if (message)
        throw new Error(
          `Messages reach only the server. Give ${entry.system.name}, which reads ${message.name}, { on: 'server' }.`,
        );
    }
  }
}
