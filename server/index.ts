// The entry point `retick/server`, for Node.
export { jwtAuth } from './auth/jwt.ts';
export type { Limits } from './host/limits.ts';
export type { CreateRoomOptions, RoomHandle, RoomSeat, ServerRoom } from './host/rooms/types.ts';
export { serve } from './host/serve.ts';
export type { Authenticate, ServeOptions, Server } from './host/types.ts';
export type { RequestContext, RouteAccess } from './http/types.ts';
export { recordingFile } from './recording/file-source.ts';
export type { RecordOptions } from './recording/folder.ts';
export type { DatagramOptions } from './transport/datagrams/options.ts';
