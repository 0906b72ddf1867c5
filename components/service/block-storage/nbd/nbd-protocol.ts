// The Network Block Device protocol: fixed newstyle negotiation and simple replies. Numbers are big-endian.

export const MAGIC = {
  server: 0x4e42444d41474943n,
  option: 0x49484156454f5054n,
  optionReply: 0x3e889045565a9n,
  request: 0x25609513,
  reply: 0x67446698,
} as const;

export const HANDSHAKE_FLAG = { fixedNewstyle: 1, noZeroes: 2 } as const;
export const OPTION = { exportName: 1, abort: 2, list: 3, info: 6, go: 7 } as const;
export const OPTION_REPLY = {
  ack: 1,
  server: 2,
  info: 3,
  unsupported: 2 ** 31 + 1,
  policy: 2 ** 31 + 2,
  invalid: 2 ** 31 + 3,
  unknown: 2 ** 31 + 6,
} as const;
export const INFO = { export: 0, blockSize: 3 } as const;
export const EXPORT_FLAG = {
  hasFlags: 1,
  readOnly: 2,
  flush: 4,
  fua: 8,
  writeZeroes: 64,
  multiConnection: 256,
} as const;
export const COMMAND = { read: 0, write: 1, disconnect: 2, flush: 3, writeZeroes: 6 } as const;
export const COMMAND_FLAG = { fua: 1, noHole: 2 } as const;
export const ERRNO = { notPermitted: 1, io: 5, invalid: 22, noSpace: 28 } as const;

export const MAX_PAYLOAD_BYTES = 32 * 1024 * 1024;

function unsigned(bytes: number): (value: number | bigint) => Buffer {
  return (value) => Buffer.from(value.toString(16).padStart(2 * bytes, '0'), 'hex');
}
export const [u16, u32, u64] = [2, 4, 8].map(unsigned);
