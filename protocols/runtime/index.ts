export { CodecError } from './codec-error.js';
export type * from './protocol.js';

// The rest is for generated code.
export { messageType } from './message-type.js';
export * as packedC from './packed-c.js';
export { BinaryReader, BinaryWriter } from './protobuf.js';
