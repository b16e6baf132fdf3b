// The entry point `retick/devtools`, for browsers: an overlay that shows what the netcode is doing.
export { type DevtoolsOptions, devtools } from './overlay.ts';
