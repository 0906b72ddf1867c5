// Usage flags, lifetimes and identifier ranges: PSA Crypto API 1.4, "Key management reference".

export const USAGE = {
  EXPORT: 0x1,
  COPY: 0x2,
  CACHE: 0x4,
  DERIVE_PUBLIC: 0x80,
  ENCRYPT: 0x100,
  DECRYPT: 0x200,
  SIGN_MESSAGE: 0x400,
  VERIFY_MESSAGE: 0x800,
  SIGN_HASH: 0x1000,
  VERIFY_HASH: 0x2000,
  DERIVE: 0x4000,
  VERIFY_DERIVATION: 0x8000,
  WRAP: 0x10000,
  UNWRAP: 0x20000,
} as const;

/** The low byte of a lifetime. */
export const PERSISTENCE = { VOLATILE: 0, DEFAULT: 1, READ_ONLY: 0xff } as const;

export const KEY_ID = {
  USER_MIN: 1,
  USER_MAX: 0x3fffffff,
  VENDOR_MIN: 0x40000000,
  VENDOR_MAX: 0x7fffffff,
} as const;

export const persistenceOf = (lifetime: number): number => lifetime & 0xff;

/** 0 is local storage. */
export const locationOf = (lifetime: number): number => lifetime >>> 8;
