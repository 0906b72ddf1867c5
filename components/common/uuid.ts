import { createHash } from 'node:crypto';
import { asBuffer } from './bytes.js';
import { TrustwireError } from './error.js';

export const NIL_UUID = '00000000-0000-0000-0000-000000000000';
const UUID_PATTERN = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** The lower-case form in which UUIDs are compared, or undefined when `text` is no UUID. */
export function canonicalUuid(text: string): string | undefined {
  const bare = text
    .trim()
    .toLowerCase()
    .replace(/^\{(.*)\}$/, '$1');
  return UUID_PATTERN.test(bare) ? bare : undefined;
}

/** RFC 4122 byte order, in which service UUIDs travel. */
export function uuidToBytes(text: string): Buffer {
  const uuid = canonicalUuid(text);
  if (!uuid) throw new TrustwireError('INVALID_ARGUMENT', `${JSON.stringify(text)} is not a UUID.`);
  return Buffer.from(uuid.replaceAll('-', ''), 'hex');
}

export function uuidFromBytes(bytes: Uint8Array): string {
  return asBuffer(bytes)
    .toString('hex', 0, 16)
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function swapFirstGroups(bytes: Buffer): Buffer {
  bytes.subarray(0, 4).reverse();
  bytes.subarray(4, 6).reverse();
  bytes.subarray(6, 8).reverse();
  return bytes;
}

/** GPT byte order, in which partition and image GUIDs travel. */
export function guidToBytes(text: string): Buffer {
  return swapFirstGroups(uuidToBytes(text));
}

export function guidFromBytes(bytes: Uint8Array): string {
  return uuidFromBytes(swapFirstGroups(Buffer.from(bytes.subarray(0, 16))));
}

/** A name-based UUID, made with SHA-256 as in RFC 9562, appendix B.2. */
export function deriveUuid(namespace: string, name: string): string {
  const bytes = createHash('sha256').update(uuidToBytes(namespace)).update(name).digest();
  bytes[6] = (bytes[6] & 0x0f) | 0x80;
  bytes[8] = (bytes[8] & 0x3f) | 0x80;
  return uuidFromBytes(bytes);
}
