// The RPMB data frame of JEDEC JESD84 (eMMC). Its numbers are big-endian.
import { createHmac } from 'node:crypto';
import { asBuffer, equalBytes } from '../../common/bytes.js';

export const FRAME_BYTES = 512;
export const BLOCK_BYTES = 256;
export const KEY_BYTES = 32;
export const NONCE_BYTES = 16;
/** The most that one write may carry: 8 KiB. */
export const MAX_WRITE_BLOCKS = 32;

const AT = {
  keyOrMac: 196,
  data: 228,
  nonce: 484,
  writeCounter: 500,
  address: 504,
  blockCount: 506,
  result: 508,
  type: 510,
};

export const Request = { PROGRAM_KEY: 1, READ_COUNTER: 2, WRITE: 3, READ: 4, READ_RESULT: 5 } as const;

export const Result = {
  OK: 0,
  GENERAL_FAILURE: 1,
  AUTHENTICATION_FAILURE: 2,
  COUNTER_FAILURE: 3,
  ADDRESS_FAILURE: 4,
  WRITE_FAILURE: 5,
  READ_FAILURE: 6,
  KEY_NOT_PROGRAMMED: 7,
} as const;

/** Set in every result once the write counter has reached its end. */
export const COUNTER_EXPIRED = 0x80;

export interface Frame {
  readonly type: number;
  readonly keyOrMac: Uint8Array;
  readonly data: Uint8Array;
  readonly nonce: Uint8Array;
  readonly writeCounter: number;
  readonly address: number;
  readonly blockCount: number;
  readonly result: number;
}

export function replyType(request: number): number {
  return request << 8;
}

/** With `key`, the last frame carries the MAC of all. Absent fields are zero. */
export function encodeFrames(frames: readonly Partial<Frame>[], key?: Uint8Array): Buffer {
  const bytes = Buffer.alloc(frames.length * FRAME_BYTES);
  frames.forEach((frame, index) => {
    const start = index * FRAME_BYTES;
    for (const field of ['keyOrMac', 'data', 'nonce'] as const)
      bytes.set(frame[field] ?? [], start + AT[field]);
    bytes.writeUInt32BE(frame.writeCounter ?? 0, start + AT.writeCounter);
    for (const field of ['address', 'blockCount', 'result', 'type'] as const)
      bytes.writeUInt16BE(frame[field] ?? 0, start + AT[field]);
  });
  if (key) macField(bytes).set(macOf(bytes, key));
  return bytes;
}

/** Byte fields are views of `frames`. A part of a frame at the end is left out. */
export function decodeFrames(frames: Uint8Array): Frame[] {
  return Array.from({ length: Math.floor(frames.length / FRAME_BYTES) }, (_, index) => {
    const bytes = asBuffer(frames).subarray(index * FRAME_BYTES);
    return {
      keyOrMac: bytes.subarray(AT.keyOrMac, AT.data),
      data: bytes.subarray(AT.data, AT.nonce),
      nonce: bytes.subarray(AT.nonce, AT.writeCounter),
      writeCounter: bytes.readUInt32BE(AT.writeCounter),
      address: bytes.readUInt16BE(AT.address),
      blockCount: bytes.readUInt16BE(AT.blockCount),
      result: bytes.readUInt16BE(AT.result),
      type: bytes.readUInt16BE(AT.type),
    };
  });
}

export function isAuthentic(frames: Uint8Array, key: Uint8Array): boolean {
  return (
    frames.length > 0 && frames.length % FRAME_BYTES === 0 && equalBytes(macField(frames), macOf(frames, key))
  );
}

/** One frame for each block of `data`, all with the same other fields. */
export function framesOf(data: Uint8Array, fields: Partial<Frame>): Partial<Frame>[] {
  const blockCount = data.length / BLOCK_BYTES;
  return Array.from({ length: blockCount }, (_, index) => ({
    ...fields,
    blockCount,
    data: data.subarray(index * BLOCK_BYTES, (index + 1) * BLOCK_BYTES),
  }));
}

function macField(frames: Uint8Array): Uint8Array {
  return frames.subarray(frames.length - FRAME_BYTES).subarray(AT.keyOrMac, AT.data);
}

/** HMAC-SHA256 over every frame from its data field on. */
function macOf(frames: Uint8Array, key: Uint8Array): Buffer {
  const hmac = createHmac('sha256', key);
  for (let start = 0; start < frames.length; start += FRAME_BYTES)
    hmac.update(frames.subarray(start + AT.data, start + FRAME_BYTES));
  return hmac.digest();
}
