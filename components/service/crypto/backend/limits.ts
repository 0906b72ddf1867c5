/** Past one of these, a call fails with NOT_SUPPORTED. */
export const LIMITS = {
  /** Keys that are plain bytes. The figure is Mbed TLS's. */
  maxKeyBits: 0xfff8,
  minRsaBits: 512,
  maxRsaBits: 8192,
  minGeneratedRsaBits: 1024,
  maxGeneratedRsaBits: 4096,
  maxRsaExponentBytes: 8,
  minMacBytes: 4,
  maxGcmNonceBytes: 128,
  /** For each step of a derivation. */
  maxDerivationInputBytes: 16384,
  maxPakeIdBytes: 1024,
  /** Iterations times blocks of output. */
  maxPbkdf2HmacWork: 2 ** 24,
  maxPbkdf2CmacWork: 2 ** 21,
  maxPbkdf2OutputBytes: 65536,
} as const;
