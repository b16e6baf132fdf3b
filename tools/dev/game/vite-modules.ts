import { stripVTControlCharacters } from 'node:util';
import type { Problem } from '../messages.ts';
import { problemAt } from '../problem.ts';

/** What Vite adds to the error of a module that it could not transform. */
interface TransformError {
  readonly id?: string;
  readonly loc?: { file?: string; line: number; column: number };
  readonly plugin?: string;
  readonly message: string;
}

/** Runs a game as Vite transforms it, so that the server has the page's aliases, plugins and `import.meta.env`. */
export class ViteModules {
  private readonly ask: (id: number, json: string) => void;
  private readonly waiting = new Map<number, (json: string) => void>();
  private questions = 0;

  /** `ask` sends a question to Vite's own process. */
  constructor(ask: (id: number, json: string) => void) {
    this.ask = ask;
  }

  async import(path: string): Promise<Record<string, unknown>> {
    const { ModuleRunner, createNodeImportMeta } = await import('vite/module-runner');
    const invoke = async (question: unknown) => {
      const id = this.questions++;
      const answer = new Promise<string>((resolve) => this.waiting.set(id, resolve));
      this.ask(id, JSON.stringify(question));
      return JSON.parse(await answer);
    };
    return new ModuleRunner({ transport: { invoke }, hmr: false, createImportMeta: createNodeImportMeta }).import(path);
  }

  answered(id: number, json: string): void {
    this.waiting.get(id)?.(json);
    this.waiting.delete(id);
  }

  /** Nothing, if the error is not one of Vite's. */
  problemOf(title: string, error: unknown): Problem | undefined {
    const { id, loc, plugin, message } = (error ?? {}) as TransformError;
    const file = loc?.file ?? id?.replace(/\?.*/, '');
    if (!file || !(loc || plugin)) return undefined;
    const text = stripVTControlCharacters(String(message));
    // One of its parsers gives the place only in a drawing of the source, below the reason.
    const [, reason, line, column] = /\[\w+\] (?:Error: )?(.*)\n.*─\[ ?.*:(\d+):(\d+) ?\]/.exec(text) ?? [];
    if (reason) return problemAt(title, reason, { file, line: Number(line), column: Number(column) });
    return problemAt(title, text, loc && { file, line: loc.line, column: loc.column + 1 });
  }
}
