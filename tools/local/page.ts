// What a local room asks of its page. In Node there is none, and all but a download still works.
import type { Logger } from 'pino';

/** A link's address must outlast the click that starts its download. */
const DOWNLOAD_MS = 60_000;

const page = (): Document | undefined => globalThis.document;

export const isHidden = (): boolean => page()?.hidden === true;

/** Returns a function that stops the calls. */
export function onVisibilityChange(handler: () => void): () => void {
  page()?.addEventListener('visibilitychange', handler);
  return () => page()?.removeEventListener('visibilitychange', handler);
}

export function download(bytes: Uint8Array, fileName: string): void {
  const link = page()?.createElement('a');
  if (!link) throw new Error('Only a page can download. Elsewhere, write what recording() gives to a file.');
  link.href = URL.createObjectURL(new Blob([bytes as Uint8Array<ArrayBuffer>], { type: 'application/octet-stream' }));
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MS);
}

/** As much of a pino logger as a room calls. What a server would warn of goes to the console. */
export function consoleLogger(): Logger {
  const printer = (level: 'warn' | 'error') => (fields: { err?: unknown }, message: string) =>
    console[level](`Retick: ${message}`, fields.err ?? fields);
  const logger = { debug() {}, info() {}, warn: printer('warn'), error: printer('error'), child: () => logger };
  return logger as unknown as Logger;
}
