import { accessSync, constants, existsSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { errorCode, errorMessage } from '../../server/errors.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { collectSeldom, nodePlatform } from '../loadtest/bots/platform.ts';
import { runLoadtest } from '../loadtest/loadtest.ts';
import type { Thresholds } from '../loadtest/measure/thresholds.ts';
import { type LoadtestOptions, MAX_PLAYERS, MAX_SECONDS, MAX_WORKERS, settingsOf } from '../loadtest/options.ts';
import { loadtestPage } from '../loadtest/output/html.ts';
import { finish, integerIn, numberIn, parseJson, UsageError } from './command.ts';
import { loadGame } from './load-game.ts';
import { describeReport, LiveDisplay } from './loadtest-text.ts';
import { onStop } from './process.ts';
import { readKeyFile, readTokenFile } from './secret-files.ts';

/** The rest have the names of their options. */
interface Flags extends LoadtestOptions {
  ramp?: number;
  churn?: number;
  predict?: number;
  decode?: number;
  latency?: number;
  jitter?: number;
  loss?: number;
  burst?: number;
  maxLag?: number;
  maxStall?: number;
  max?: Thresholds;
  tokenFile?: string;
  jwtKeyFile?: string;
  jwtIssuer?: string;
  jwtAudience?: string;
  metrics?: string | false;
  html?: string;
  json?: boolean;
}

/** Reads `name=limit`, or several with commas between, on top of those given before. */
function parseThresholds(text: string, before: Thresholds = {}): Thresholds {
  const pairs = text.split(',').map((pair) => /^\s*([\w.]+)=(\d+(?:\.\d+)?|off)\s*$/.exec(pair));
  if (!pairs.every((pair) => pair !== null)) throw new InvalidArgumentError('Write it like roundTripMs.p99=50.');
  const limits = pairs.map(([, name, limit]) => [name, limit === 'off' ? Infinity : Number(limit)]);
  return { ...before, ...Object.fromEntries(limits) };
}

/** Before the run, so that an hour's figures are not lost to a slip in a path. */
function checkWritable(file: string): void {
  if (statSync(file, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`${file} is a folder. Name a file.`);
  try {
    accessSync(existsSync(file) ? file : dirname(file), constants.W_OK);
  } catch (error) {
    throw new Error(`Cannot write ${file}: ${errorCode(error)}. Choose a folder that exists and is writable.`);
  }
}

/** Each bot gets a token of its own, as a user of its own. */
async function signerFor(keyFile: string, { jwtIssuer, jwtAudience }: Flags): Promise<LoadtestOptions['token']> {
  const secret = await readKeyFile(keyFile);
  if (Buffer.from(secret).includes('-----BEGIN '))
    throw new Error(`${keyFile} is a PEM key, and not a shared secret. Sign tokens yourself, for --token-file.`);
  const { SignJWT } = await import('jose');
  return (bot) =>
    new SignJWT({ sub: `load-${bot}`, iss: jwtIssuer, aud: jwtAudience })
      .setProtectedHeader({ alg: 'HS256' })
      .setExpirationTime(`${2 * MAX_SECONDS}s`)
      .sign(secret);
}

async function tokensOf(flags: Flags): Promise<LoadtestOptions['token']> {
  if (flags.jwtKeyFile !== undefined) return signerFor(flags.jwtKeyFile, flags);
  if (flags.jwtIssuer || flags.jwtAudience) throw new Error('No token would be signed. Add --jwt-key-file.');
  if (flags.tokenFile === undefined) return flags.token;
  const tokens = await readTokenFile(flags.tokenFile);
  return (bot) => tokens[bot % tokens.length];
}

async function optionsOf(flags: Flags): Promise<LoadtestOptions> {
  const { ramp, churn, predict, decode, latency, jitter, maxLag, maxStall, max, metrics, html, ...others } = flags;
  const { tokenFile, jwtKeyFile, jwtIssuer, jwtAudience, json, loss, burst, ...rest } = others;
  if (html !== undefined) checkWritable(html);
  return {
    ...rest,
    rampSeconds: ramp,
    churnPerSecond: churn,
    predictPercent: predict,
    decodePercent: decode,
    latencyMs: latency,
    jitterMs: jitter,
    lossPercent: loss,
    burstMs: burst,
    maxLagMs: maxLag,
    maxStallMs: maxStall,
    thresholds: max,
    token: await tokensOf(flags),
    metricsUrl: metrics,
  };
}

async function run(name: string, flags: Flags): Promise<void> {
  collectSeldom();
  const { game, file } = await loadGame(name);
  const blueprint = blueprintOf(game);
  const settings = await optionsOf(flags)
    .then((options) => settingsOf(blueprint, { ...options, gameFile: file }))
    .catch((error) => {
      throw new UsageError(errorMessage(error));
    });
  const display = new LiveDisplay(`${game.name} at ${settings.url.split('?')[0]}`, settings.seconds);
  const interruption = new AbortController();
  onStop(() => interruption.abort());
  const watched = { ...settings, signal: interruption.signal, onProgress: display.show.bind(display) };
  const report = await runLoadtest(game, watched, nodePlatform).finally(() => display.clear());
  finish(report, flags, describeReport(report));
  if (flags.html === undefined) return;
  try {
    writeFileSync(flags.html, loadtestPage(report));
  } catch (cause) {
    throw new Error(`Cannot write ${flags.html}: ${errorCode(cause)}.`, { cause });
  }
  console.error(`The report with charts is in ${flags.html}.`);
}

export function addCommands(program: Command): void {
  program
    .command('loadtest <game>')
    .description('play on a running server with many bots, and report how the game holds up')
    .requiredOption('--url <url>', 'the server, like ws://localhost:3000/ws')
    .optionsGroup('The load:')
    .option('--players <n>', 'how many (default: 50), or the most to search (default: 2000)', integerIn(1, MAX_PLAYERS))
    .option('--seconds <n>', 'how long to hold them (default: 30, or 10 in a search)', numberIn(0.1, MAX_SECONDS))
    .option('--ramp <seconds>', 'the time over which they join (default: 1 for each 100)', numberIn(0, MAX_SECONDS))
    .option('--room <name>', 'the room that all join, such as a lobby (default: new ones)')
    .option('--room-size <n>', "players in a room (default: the game's maxPlayers)", integerIn(1, 4096))
    .option('--churn <n>', 'players who leave and are replaced, in a second', numberIn(0, 10_000))
    .option('--latency <ms>', 'added to each round trip', numberIn(0, 5000))
    .option('--jitter <ms>', 'by how much a round trip varies either way', numberIn(0, 5000))
    .option('--loss <percent>', 'the share of packets to lose each way', numberIn(0, 50))
    .option('--burst <ms>', 'lose them in outages of this average length', numberIn(0, 5000))
    .option('--datagrams', 'move to datagrams, which the server must take')
    .option('--search', 'find the most players that meet the thresholds')
    .optionsGroup('The bots:')
    .option('--predict <percent>', 'the share that predict and roll back (default: 2 bots a process)', numberIn(0, 100))
    .option('--decode <percent>', 'the share that decode snapshots (default: 50 bots a process)', numberIn(0, 100))
    .addOption(
      new Option('--bot <kind>', "who plays (default: the game's bot, if it has one)").choices(['game', 'random']),
    )
    .option(
      '--think-rate <n>',
      "how often in a second a thin bot asks the game's bot (default: 10)",
      numberIn(0.1, 240),
    )
    .option('--recording <file>', "play the inputs of a recording's players")
    .option('--seed <n>', 'picks the inputs (default: random)', integerIn(0, Number.MAX_SAFE_INTEGER))
    .option('--join-options <json>', "the game's joinOptions", parseJson)
    .option('--room-options <json>', "the game's roomOptions", parseJson)
    .addOption(new Option('--token <text>', 'one token for all').env('RETICK_TOKEN'))
    .option('--token-file <file>', 'tokens, one on each line, which bots take in turn')
    .addOption(
      new Option('--jwt-key-file <file>', "sign a token for each bot with the server's secret").conflicts('tokenFile'),
    )
    .option('--jwt-issuer <name>', 'the iss of those tokens')
    .option('--jwt-audience <name>', 'the aud of those tokens')
    .option('--workers <n>', 'processes to run the bots in (default: this one)', integerIn(0, MAX_WORKERS))
    .optionsGroup('The report:')
    .option('--max <name=limit>', 'a threshold, like server.tickMs.p99=16; repeat it, or use commas', parseThresholds)
    .option('--max-lag <ms>', "the most for 99% of the generator's own frames (default: 25)", numberIn(1, 600_000))
    .option('--max-stall <ms>', 'the longest that the generator may stop (default: 250)', numberIn(10, 600_000))
    .option('--metrics <url>', "the server's metrics (default: /metrics beside the socket)")
    .option('--no-metrics', 'read none')
    .option('--html <file>', 'also write a page with charts')
    .option('--json', 'print the result as one JSON object')
    .action(run);
}
