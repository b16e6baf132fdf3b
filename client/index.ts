// The entry point `retick/client`.
export { type CloseReason, ConnectionError } from '../shared/protocol/close.ts';
