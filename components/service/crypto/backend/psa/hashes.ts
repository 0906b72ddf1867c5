export const HASHES = {
  md5: { algorithm: 0x02000003, length: 16 },
  ripemd160: { algorithm: 0x02000004, length: 20 },
  sha1: { algorithm: 0x02000005, length: 20 },
  sha224: { algorithm: 0x02000008, length: 28 },
  sha256: { algorithm: 0x02000009, length: 32 },
  sha384: { algorithm: 0x0200000a, length: 48 },
  sha512: { algorithm: 0x0200000b, length: 64 },
  'sha512-224': { algorithm: 0x0200000c, length: 28 },
  'sha512-256': { algorithm: 0x0200000d, length: 32 },
  'sha3-224': { algorithm: 0x02000010, length: 28 },
  'sha3-256': { algorithm: 0x02000011, length: 32 },
  'sha3-384': { algorithm: 0x02000012, length: 48 },
  'sha3-512': { algorithm: 0x02000013, length: 64 },
  'shake256-512': { algorithm: 0x02000015, length: 64 },
} as const;

export type HashName = keyof typeof HASHES;

export const HASH_NAMES = Object.keys(HASHES) as HashName[];

const namesByLowByte = new Map(HASH_NAMES.map((name) => [HASHES[name].algorithm & 0xff, name]));

/** The hash that `algorithm` is, or is built on. */
export function hashNameOf(algorithm: number): HashName | undefined {
  return namesByLowByte.get(algorithm & 0xff);
}

/** PSA_HASH_LENGTH: 0 where `algorithm` names no known hash. */
export function hashLength(algorithm: number): number {
  const name = hashNameOf(algorithm);
  return name ? HASHES[name].length : 0;
}
