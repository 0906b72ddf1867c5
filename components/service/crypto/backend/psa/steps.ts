// The steps of key derivation and PAKE. PSA leaves the derivation values open; these are Mbed TLS's.

export const DERIVATION_STEP = {
  SECRET: 0x101,
  PASSWORD: 0x102,
  OTHER_SECRET: 0x103,
  LABEL: 0x201,
  SALT: 0x202,
  INFO: 0x203,
  SEED: 0x204,
  COST: 0x205,
} as const;

export const PAKE_STEP = { KEY_SHARE: 1, ZK_PUBLIC: 2, ZK_PROOF: 3 } as const;

export const PAKE_ROLE = { NONE: 0, FIRST: 1, SECOND: 2, CLIENT: 0x11, SERVER: 0x12 } as const;

export const PAKE_PRIMITIVE_TYPE_ECC = 1;

/** PSA_PAKE_PRIMITIVE. */
export function pakePrimitive(type: number, family: number, bits: number): number {
  return ((type << 24) | (family << 16) | bits) >>> 0;
}
