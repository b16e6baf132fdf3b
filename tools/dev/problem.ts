// From an error to its line in the user's source.
import { readFileSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { relative, resolve, sep } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { BuildFailure } from 'esbuild';
import { errorMessage } from '../../server/errors.ts';
import { isOwn } from '../../server/static/bundle.ts';
import { SystemError } from '../../shared/ecs/schedule/runner.ts';
import type { Problem } from './messages.ts';

const MAX_MESSAGE_LENGTH = 4000;
const MAX_LINE_LENGTH = 200;
const MAX_CAUSES = 8;
const LINES_AROUND = 2;
/** Frames that a source map has named are paths. Those of Retick and Node stay URLs. */
const NODE_FRAME = /^ +at (?:.*? \(|async )?((?:\/|[A-Z]:[\\/]).*):(\d+):(\d+)\)?$/gm;
const PAGE_FRAME = /(https?:\/\/\S+):(\d+):(\d+)\)?$/gm;

/** Lines and columns count from 1. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** A script's source map, and the folder that its sources are relative to. */
export type FindMap = (url: URL) => Promise<{ map: object; folder: string } | undefined>;

const isUsers = (file: string) => !isOwn(file) && !file.includes(`${sep}node_modules${sep}`);

/** A message can quote a player, and must not be able to steer a terminal. */
export const printable = (text: string): string =>
  stripVTControlCharacters(text.slice(0, MAX_MESSAGE_LENGTH)).replace(/[^\P{Cc}\t\n]/gu, '');

function excerptAt({ file, line }: Place): string | undefined {
  try {
    const first = Math.max(1, line - LINES_AROUND);
    const lines = readFileSync(file, 'utf8').trimEnd().split(/\r?\n/);
    const width = String(line + LINES_AROUND).length;
    const shown = lines.slice(first - 1, line + LINES_AROUND).map((text, at) => {
      const mark = first + at === line ? '>' : ' ';
      return `${mark} ${String(first + at).padStart(width)} | ${text.slice(0, MAX_LINE_LENGTH)}`;
    });
    return printable(shown.join('\n'));
  } catch {
    return undefined;
  }
}

export const problemAt = (title: string, message: string, place?: Place): Problem => ({
  title: printable(title),
  message: printable(message),
  place: place && `${relative('', place.file)}:${place.line}:${place.column}`,
  excerpt: place && excerptAt(place),
});

/** An error and its causes, the innermost first. */
function causesOf(error: unknown): unknown[] {
  const chain = [error];
  while (chain.length < MAX_CAUSES && chain[0] instanceof Error && chain[0].cause !== undefined)
    chain.unshift(chain[0].cause);
  return chain;
}

/** For what was thrown in this process. */
export function problemOf(title: string, error: unknown): Problem {
  const causes = causesOf(error);
  const places = causes
    .flatMap((cause) => (cause instanceof Error ? [...String(cause.stack).matchAll(NODE_FRAME)] : []))
    .map(([, file, line, column]) => ({ file: resolve(file), line: Number(line), column: Number(column) }));
  const place = places.find(({ file }) => isUsers(file));
  if (!(error instanceof SystemError)) return problemAt(title, errorMessage(error), place);
  return problemAt(`${error.system} threw at tick ${error.tick}`, errorMessage(error.cause), place);
}

/** For a build that esbuild refused, whose paths are relative to `folder`. `files` are those that it complained of. */
export function buildProblemOf(title: string, error: unknown, folder: string): { problem: Problem; files: string[] } {
  const { errors = [] } = (causesOf(error)[0] ?? {}) as Partial<BuildFailure>;
  const places = errors.map(
    ({ location: at }) => (at && { file: resolve(folder, at.file), line: at.line, column: at.column + 1 }) ?? undefined,
  );
  return {
    problem: problemAt(title, errors[0]?.text ?? errorMessage(error), places[0]),
    files: places.flatMap((place) => place?.file ?? []),
  };
}

/** The first place in a browser's stack that is in the user's own source. */
export async function placeInPage(stack: string, findMap: FindMap): Promise<Place | undefined> {
  for (const [, url, line, column] of stack.matchAll(PAGE_FRAME)) {
    const found = URL.canParse(url) ? await findMap(new URL(url)) : undefined;
    if (!found) continue;
    const entry = new SourceMap(found.map as SourceMapPayload).findEntry(Number(line) - 1, Number(column) - 1);
    if (!('originalSource' in entry) || !entry.originalSource) continue;
    const file = resolve(found.folder, entry.originalSource);
    if (isUsers(file)) return { file, line: entry.originalLine + 1, column: entry.originalColumn + 1 };
  }
  return undefined;
}

export const problemText = ({ title, message, place, excerpt }: Problem): string =>
  [title, place ? `${place}: ${message}` : message, ...(excerpt ? [excerpt] : [])].join('\n');
