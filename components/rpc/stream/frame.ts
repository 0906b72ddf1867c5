export const HEADER_BYTES = 16;
export const MAX_BODY_BYTES = 16 * 1024 * 1024;
export const CONTROL_INTERFACE = 0;
/** A reply to no call: the server is closing the connection, and has run no call that it has not answered. */
export const FAREWELL_CALL_ID = 0;
/** Request flag: on failure, send a sentence that names the cause. */
export const EXPLAIN = 1;

/**
 * Requests and replies share one shape: length, call id, two words, body.
 * A request's words are `interface | opcode << 16` and `encoding | flags << 8`; a reply's are its two statuses.
 */
export interface Frame {
  readonly length: number;
  readonly callId: number;
  readonly first: number;
  readonly second: number;
  readonly body: Uint8Array;
}

export function requestTarget(interfaceId: number, opcode: number): number {
  return interfaceId | (opcode << 16);
}

export function requestFormat(encoding: number): number {
  return encoding | (EXPLAIN << 8);
}

export function oversized(length: number): string {
  return `A body of ${length} bytes is over the limit of ${MAX_BODY_BYTES}.`;
}
