// The entry point `retick/client`, for browsers and Node.
export { type CloseReason, ConnectionError } from '../shared/protocol/close.ts';
export type { RoomDetails, RoomListing } from '../shared/protocol/control.ts';
export type { LinkConditions } from '../shared/protocol/link.ts';
export { connect, listRooms } from './connect.ts';
export type { Occurrence } from './prediction/effects.ts';
export type { ConnectionState } from './session/connection.ts';
export type { Client, ClientStats, ConnectedClient, ConnectOptions } from './types.ts';
export type { Departure, View } from './view/view-world.ts';
