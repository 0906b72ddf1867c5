// Firmware update (Arm DEN0118) repeats the function and the status at the start of packed-C bodies.
import { CodecError } from '../../protocols/runtime/codec-error.js';
import { asBuffer } from '../common/bytes.js';
import type { ProtocolTraits } from './transport.js';

const PREFIX_BYTES = 4;

export function hasInlineControl(protocol: ProtocolTraits | undefined, encoding: number): boolean {
  return encoding === 0 && protocol?.inlineControl === true;
}

export function withPrefix(prefix: number, body: Uint8Array): Buffer {
  const prefixed = Buffer.allocUnsafe(PREFIX_BYTES + body.length);
  prefixed.writeInt32LE(prefix);
  prefixed.set(body, PREFIX_BYTES);
  return prefixed;
}

export function splitPrefix(body: Uint8Array): [prefix: number, rest: Uint8Array] {
  if (body.length < PREFIX_BYTES)
    throw new CodecError('The body is too short to hold its function or status.');
  return [asBuffer(body).readInt32LE(), body.subarray(PREFIX_BYTES)];
}
