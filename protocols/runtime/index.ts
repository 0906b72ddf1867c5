export { CodecError } from './codec-error.js';
export type * from './protocol.js';
