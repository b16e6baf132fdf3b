// The entry point `retick/server`, for Node.
export type { Limits } from './host/limits.ts';
export { type ServeOptions, type Server, serve } from './host/serve.ts';
export { recordingFile } from './recording/file-source.ts';
export type { RecordOptions } from './recording/folder.ts';
